"""Web Push. A push only makes a phone ring: what is owed is in the store, and the page shows it when it is opened."""

import asyncio
import logging
import time
from base64 import urlsafe_b64encode
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import aiohttp
from yarl import URL

from ...feeds.parts import compact
from ...models.common.errors import FieldError
from ...models.common.minutes import HOUR
from ...stream.core.errors import ServiceError
from ...stream.service.settings import Settings
from ..sources.links import Link, Links, Subscription
from ..sources.source import PlanSource
from ..views.answers import Unreachable
from ..views.pushes import Push, push_for
from ..views.records import minute_of

if TYPE_CHECKING:
    from py_vapid import Vapid

log = logging.getLogger("offblock.push")

#: In seconds: between two looks at what is owed, between two rings for a closure, and for which a service keeps a push.
_LOOK, _REPEAT, _KEPT = 0.5, 60, 900
#: In seconds: for an answer, and the first and the longest wait after a failure.
_PATIENCE, _FIRST_WAIT, _LONGEST_WAIT = 10, 5, 300
#: Apple wants a signature renewed no more than hourly, and none may last longer than a day.
_SIGNED_FOR = 12 * 3600
_AT_ONCE = 32


def require_listed(endpoint: str, services: Sequence[str]) -> URL:
    """Raises unless the address is at one of the push services, over HTTPS. Nothing is looked up or connected to."""
    with suppress(ValueError):
        url = URL(endpoint, encoded=True)
        is_plain = (
            url.scheme == "https" and "@" not in url.raw_authority and endpoint.isascii() and endpoint.isprintable()
        )
        host = url.raw_authority.lower().removesuffix(":443")
        is_a_name = all(letter.isalnum() or letter in ".-:" for letter in host)
        if (
            is_plain
            and is_a_name
            and any(host == own or (own[0] == "*" and host.endswith(own[1:])) for own in services)
        ):
            return url
    remedy = "it is no HTTPS address of a service in the setting push_services; add its host there if you trust it"
    raise FieldError("endpoint", endpoint[:80], remedy)


def encrypted(subscription: Subscription, message: bytes) -> bytes:
    """Raises `ValueError` if the subscription's keys are none."""
    from pywebpush import WebPusher, WebPushException

    keys = {"p256dh": subscription.p256dh, "auth": subscription.auth}
    try:
        return bytes(WebPusher({"endpoint": subscription.endpoint, "keys": keys}).encode(message)["body"])
    except (WebPushException, IndexError) as error:
        raise ValueError(str(error)) from None


@dataclass
class _Phone:
    subscription: Subscription
    #: The obligations that it has rung for, and when it last did.
    rung: set[str] = field(default_factory=set)
    rung_at: float = 0
    not_before: float = 0
    failures: int = 0
    trouble: str | None = None
    is_sending: bool = False


class PushSender:
    """Rings each phone for what has become due, and knows which phones it cannot ring."""

    def __init__(self, source: PlanSource, links: Links, settings: Settings) -> None:
        self._source, self._links, self._settings = source, links, settings
        #: By the digest of their links.
        self._phones: dict[str, _Phone] = {}
        #: For each key, service and contact: the header, and until when it is used.
        self._signatures: dict[tuple[str, str, str], tuple[dict[str, str], float]] = {}
        self._making_key = asyncio.Lock()
        #: How many of each person's own pages are connected, by station and person.
        self.open_pages = Counter[tuple[str, str]]()

    async def public_key(self) -> str:
        """The key is made when the first phone asks for it."""
        from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
        from py_vapid import Vapid

        async with self._making_key:
            if self._links.push_key is None:
                (made := Vapid()).generate_keys()
                await self._links.keep_push_key(made.private_pem().decode())
        raw = self._signer().public_key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        return urlsafe_b64encode(raw).decode().rstrip("=")

    def _signer(self) -> "Vapid":
        from py_vapid import Vapid

        signer = Vapid.from_pem((self._links.push_key or "").encode())
        signer.conf = {"no-strict": True}  # its own check of the contact refuses an address with a port
        return signer

    def unreachable(self, station: str) -> list[Unreachable]:
        """The people on duty who have a link, and whose phone would not ring."""
        view, now, found = self._source.channels[station].view, self._source.now(station), list[Unreachable]()
        for staff in sorted(self._links.people(station)):
            link = self._links.of(station, staff)
            if link is None or self.open_pages[station, staff] or (why := self._trouble(link)) is None:
                continue
            shifts = filter(None, map(view.tables["resources"].get, view.records.shifts(staff)))
            if any(
                minute_of(own["start"]) - HOUR <= now < max(map(minute_of, (own["end"], own["back"]))) for own in shifts
            ):
                found.append({"staff": staff, "why": why})
        return found

    def _trouble(self, link: Link) -> str | None:
        if link.digest not in self._links.subscriptions:
            return "the page is closed, and alerts are off"
        phone = self._phones.get(link.digest)
        return phone.trouble if phone else None

    async def run(self) -> None:
        connector, timeout = aiohttp.TCPConnector(limit=_AT_ONCE), aiohttp.ClientTimeout(_PATIENCE)
        jar = aiohttp.DummyCookieJar()
        async with (
            aiohttp.ClientSession(connector=connector, timeout=timeout, cookie_jar=jar, trust_env=True) as session,
            asyncio.TaskGroup() as sending,
        ):
            while True:
                for link, phone, push in self._due():
                    phone.is_sending = True
                    sending.create_task(self._ring(session, link, phone, push))
                await asyncio.sleep(_LOOK)

    def _due(self) -> list[tuple[Link, _Phone, Push]]:
        known, self._phones, due, clock = self._phones, {}, [], time.monotonic()
        for link, subscription in self._links.subscribed():
            phone = known.get(link.digest)
            phone = self._phones[link.digest] = (
                phone if phone and phone.subscription == subscription else _Phone(subscription)
            )
            channel = self._source.channels.get(link.station)
            if channel is None or phone.is_sending or clock < phone.not_before:
                continue
            push = push_for(channel.view, link.staff, self._source.now(link.station))
            if push and (not push.obligations <= phone.rung or (push.repeats and clock >= phone.rung_at + _REPEAT)):
                due.append((link, phone, push))
        return due

    async def _ring(self, session: aiohttp.ClientSession, link: Link, phone: _Phone, push: Push) -> None:
        wait = 0
        try:
            status, wait = await self._post(session, phone.subscription, push)
            phone.trouble = None if 200 <= status < 300 else f"its push service answers {status}"
            if status in (404, 410) and self._links.subscriptions.get(link.digest) == phone.subscription:
                await self._links.subscribe(link, None)
        except (aiohttp.ClientError, TimeoutError, ServiceError):
            phone.trouble = "its push service cannot be reached"
        except ValueError:
            phone.trouble = "its push service is not in push_services, or its keys are damaged"
        except Exception:  # no phone must ever stop the others from ringing
            log.exception("a push has failed")
            phone.trouble = "the push has failed; the server's log says why"
        phone.is_sending, phone.failures = False, phone.failures + 1 if phone.trouble else 0
        if phone.trouble:
            phone.not_before = time.monotonic() + (
                wait or min(_FIRST_WAIT << min(phone.failures - 1, 8), _LONGEST_WAIT)
            )
        else:
            phone.rung, phone.rung_at = push.obligations, time.monotonic()

    async def _post(self, session: aiohttp.ClientSession, subscription: Subscription, push: Push) -> tuple[int, int]:
        """Returns the status, and the seconds that the service asks to be left alone for."""
        url = require_listed(subscription.endpoint, self._settings.push_services)
        message = compact({"title": push.title, "body": push.body, "repeats": push.repeats})
        body = await asyncio.to_thread(encrypted, subscription, message)
        # The topic makes a push replace one that still waits for a phone with no signal.
        headers = {"TTL": str(_KEPT), "Urgency": "high", "Topic": "offblock", "Content-Encoding": "aes128gcm"}
        headers |= self._authorization(str(url.origin()), subscription)
        async with session.post(url, data=body, headers=headers, allow_redirects=False) as response:
            asked = response.headers.get("Retry-After", "")
            return response.status, min(int(asked), 3600) if asked.isascii() and asked.isdecimal() and len(
                asked
            ) < 9 else 0

    def _authorization(self, service: str, subscription: Subscription) -> dict[str, str]:
        addresses = self._settings.push_contact, self._settings.public_url, subscription.origin
        contact = next((own for own in addresses if own and not own.startswith("http:")), "https://localhost")
        key, now = (self._links.push_key or "", service, contact), time.time()
        if key not in self._signatures or self._signatures[key][1] < now:
            claims = {"aud": service, "sub": contact, "exp": int(now) + _SIGNED_FOR}
            self._signatures = {own: kept for own, kept in self._signatures.items() if kept[1] >= now}
            self._signatures[key] = self._signer().sign(claims), now + _SIGNED_FOR / 2
        return self._signatures[key][0]
