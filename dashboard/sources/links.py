"""What dashboards share and must not forget: the phones' links and push subscriptions, and who has signed out.

Only a digest of a link's secret is kept.
"""

import secrets
import time
from hashlib import sha256

from ...models.common.fields import Model

_PREFIX = "link-"
#: A record's key is a station and a person. The other kinds have a space where no station's name has one.
_SUBSCRIPTION, _SIGNED_OUT, _PUSH_KEY = " subscription", " signed out", " push key"


class Link(Model):
    format: int = 1
    station: str
    staff: str
    digest: str
    made_by: str


class Subscription(Model):
    """Where a phone's push service takes its messages, and the keys to encrypt them with."""

    endpoint: str
    p256dh: str
    auth: str
    #: The address at which the phone has opened its page.
    origin: str | None = None


class _Text(Model):
    value: str


def _digest(secret: str) -> str:
    return sha256(secret.encode(errors="replace")).hexdigest()


class Links:
    """Those of a replay, which end with it. A person has one link, so a new one revokes the last."""

    def __init__(self, *, is_stored: bool = False) -> None:
        self.is_loaded = True
        #: Whether they could not be read, as opposed to not yet.
        self.is_unreadable = False
        #: Where a sign-out cannot outlast the process, no session may.
        self.session_salt = "" if is_stored else secrets.token_hex(16)
        #: By the digest of the phone's link.
        self.subscriptions: dict[str, Subscription] = {}
        #: The private key with which pushes are signed.
        self.push_key: str | None = None
        self._by_person: dict[tuple[str, str], Link] = {}
        self._by_digest: dict[str, Link] = {}
        self._people: dict[str, frozenset[str]] = {}
        #: Each session that has been ended, with the second at which it would have expired.
        self._signed_out: dict[str, int] = {}

    @staticmethod
    def is_secret(text: str) -> bool:
        return text.startswith(_PREFIX)

    def find(self, secret: str) -> Link | None:
        return self._by_digest.get(_digest(secret))

    def of(self, station: str, staff: str) -> Link | None:
        return self._by_person.get((station, staff))

    def people(self, station: str) -> frozenset[str]:
        """Those who have a link."""
        if station not in self._people:
            self._people[station] = frozenset(staff for own, staff in self._by_person if own == station)
        return self._people[station]

    def subscribed(self) -> list[tuple[Link, Subscription]]:
        return [(self._by_digest[key], own) for key, own in self.subscriptions.items() if key in self._by_digest]

    def has_signed_out(self, session: str) -> bool:
        return session in self._signed_out

    async def issue(self, station: str, staff: str, made_by: str) -> str:
        """Returns the secret, which cannot be had again."""
        secret = _PREFIX + secrets.token_urlsafe(18)
        await self._replace(station, staff, Link(station=station, staff=staff, digest=_digest(secret), made_by=made_by))
        return secret

    async def revoke(self, station: str, staff: str) -> None:
        await self._replace(station, staff, None)

    async def _replace(self, station: str, staff: str, link: Link | None) -> None:
        old = self.of(station, staff)
        await self._store(station, staff, link.to_json() if link else None)
        if old and old.digest in self.subscriptions:
            await self.subscribe(old, None)

    async def subscribe(self, link: Link, subscription: Subscription | None) -> None:
        if subscription != self.subscriptions.get(link.digest):
            await self._store(_SUBSCRIPTION, link.digest, subscription.to_json() if subscription else None)

    async def keep_push_key(self, key: str) -> None:
        await self._store(_PUSH_KEY, "", _Text(value=key).to_json())

    async def sign_out(self, session: str, expires: int) -> None:
        self._signed_out[session] = expires  # here at least, even if it cannot be stored
        await self._store(_SIGNED_OUT, session, _Text(value=str(expires)).to_json())
        for expired in [name for name, until in self._signed_out.items() if until < time.time()]:
            await self._store(_SIGNED_OUT, expired, None)

    async def run(self) -> None:
        """Keep up with other dashboards."""

    async def _store(self, kind: str, name: str, value: str | None) -> None:
        self._take(kind, name, value)

    def _take(self, kind: str, name: str, value: str | bytes | None) -> None:
        """Raises `ValueError`, with nothing changed, for a record that is none of ours."""
        if kind == _SUBSCRIPTION:
            new = {name: Subscription.model_validate_json(value)} if value else {}
            self.subscriptions.pop(name, None)
            self.subscriptions |= new
        elif kind == _SIGNED_OUT and value:
            self._signed_out[name] = int(_Text.model_validate_json(value).value)
        elif kind == _SIGNED_OUT:
            self._signed_out.pop(name, None)
        elif kind == _PUSH_KEY:
            self.push_key = _Text.model_validate_json(value).value if value else None
        else:
            self._take_link(kind, name, Link.model_validate_json(value) if value else None)

    def _take_link(self, station: str, staff: str, link: Link | None) -> None:
        self._people.pop(station, None)
        if old := self._by_person.pop((station, staff), None):
            self._by_digest.pop(old.digest, None)
        if link:
            self._by_person[station, staff] = self._by_digest[link.digest] = link
