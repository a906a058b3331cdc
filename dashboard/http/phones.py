"""The routes of one person: their work, their taps, and their link."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncGenerator
from typing import Annotated

import segno
from aiohttp import web
from pydantic import Field

from ...feeds.parts import compact
from ...models.common.errors import FieldError, unknown
from ...models.common.fields import Closed, Model, Name
from ...models.factory import parse_event
from ..sources.links import Link, Subscription
from ..views.channel import Channel, ServerSentEvent
from ..views.records import Record
from .access import IDENTITY, HttpError
from .api import PULSE, STATION, Api
from .bodies import json_response, read_json
from .push import encrypted, require_listed
from .taps import Meaning, Tap, interpret, refer

_STAFF = STATION + "/staff/{staff:[^/]+}"
#: The most taps that a person may send in a minute of the wall clock, which is far more than a phone queues.
MAX_TAPS = 120
#: So many taps are remembered while they are on their way to the planner.
_REMEMBERED = 10_000


class PushKeys(Closed):
    p256dh: Name
    auth: Name


class PushSubscription(Model):
    """As a browser gives it."""

    endpoint: Annotated[str, Field(max_length=2_000)]
    keys: PushKeys


class Phones:
    def __init__(self, api: Api) -> None:
        self._api = api
        self._sent: dict[tuple[str, str], None] = {}
        self._rate = RateLimit(MAX_TAPS)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/me", self._me),
            web.get(_STAFF, self._sheet),
            web.get(_STAFF + "/stream", self._stream, allow_head=False),
            web.post(_STAFF + "/taps", self._tap),
            web.get(_STAFF + "/push", self._push),
            web.post(_STAFF + "/push", self._subscribe),
            web.delete(_STAFF + "/push", self._subscribe),
            web.get(_STAFF + "/link", self._link),
            web.post(_STAFF + "/link", self._issue),
            web.delete(_STAFF + "/link", self._revoke),
        ]

    def _find(self, request: web.Request) -> tuple[str, Channel, str]:
        station, channel = self._api.find(request)
        people, person = channel.view.records.people(), request.match_info["staff"]
        if person not in people:
            known = people if request[IDENTITY].role != "worker" else ()
            raise HttpError(404, str(unknown("staff", person[:200], "person", known)))
        return station, channel, person

    async def _me(self, request: web.Request) -> web.Response:
        identity = request[IDENTITY]
        return json_response({"name": identity.name, "role": identity.role, "station": identity.station})

    async def _sheet(self, request: web.Request) -> web.Response:
        station, channel, person = self._find(request)
        return json_response({"status": self._api.status(station, request[IDENTITY]), **channel.view.sheet(person)})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        (station, channel, person), api, identity = self._find(request), self._api, request[IDENTITY]

        async def bursts() -> AsyncGenerator[list[ServerSentEvent]]:
            shown = b""
            while api.access.still_holds(identity):
                sheet, status = channel.sheet(person), ServerSentEvent("status", compact(api.status(station, identity)))
                yield [status] if sheet == shown else [ServerSentEvent("sheet", sheet), status]
                await channel.wait_for_sheet(person, shown := sheet, PULSE)

        is_own = identity.role == "worker"
        api.pushes.open_pages[station, person] += is_own
        try:
            return await api.stream(request, bursts())
        finally:
            api.pushes.open_pages[station, person] -= is_own

    def _own_link(self, request: web.Request) -> Link:
        if (link := self._api.access.links.find(request[IDENTITY].secret or "")) is None:
            raise HttpError(403, "only a person's own phone has alerts; open their link on it")
        return link

    async def _push(self, request: web.Request) -> web.Response:
        is_subscribed = self._own_link(request).digest in self._api.access.links.subscriptions
        return json_response({"key": await self._api.pushes.public_key(), "subscribed": is_subscribed})

    async def _subscribe(self, request: web.Request) -> web.Response:
        link, subscription = self._own_link(request), None
        if not self._rate.allows((link.station, link.staff)):
            raise HttpError(429, f"that is more than {MAX_TAPS} requests in a minute; send it again later")
        if request.method == "POST":
            given = PushSubscription.parse(await read_json(request))
            require_listed(given.endpoint, self._api.access.settings.push_services)
            origin = request.headers.get("Origin", "")[:300] or None
            subscription = Subscription(endpoint=given.endpoint, origin=origin, **dict(given.keys))
            try:
                await asyncio.to_thread(encrypted, subscription, b"a trial")
            except ValueError:
                raise FieldError(
                    "keys", "...", "they are no keys; send what the browser's subscription gives"
                ) from None
        await self._api.access.links.subscribe(link, subscription)
        return await self._push(request)

    async def _tap(self, request: web.Request) -> web.Response:
        identity, tap = self._api.access.writer(request), Tap.parse(await read_json(request))
        (station, channel, person), source = self._find(request), self._api.source
        if not self._rate.allows((station, person)):
            raise HttpError(429, f"that is more than {MAX_TAPS} taps in a minute; send it again later")
        view, name, now = channel.view, tap.event_id(person), source.now(station)
        if name in view.store.state.seen or (station, name) in self._sent:
            return _answer(Meaning("repeated", "That has been sent already."))
        heading: Record = {"id": name, "station": station, "at": source.stamp(station), "made_by": identity.name}
        heading["dashboard"] = {"kind": "tap"}
        # The phone names the very task that it showed, whichever day that is of.
        meaning = interpret(tap, person, view, now)
        if meaning.event and meaning.event.get("task") and (date := view.records.date_of(meaning.event["task"])):
            heading["date"] = date
        if meaning.event and (refused := source.refusal(station, [parse_event(heading | meaning.event)])):
            if tap.action.startswith("acknowledge"):
                meaning = Meaning("outdated", "It has changed since.")
            else:
                meaning = refer(tap, person, view, tap.minute(now), refused.reason)
        if meaning.event:
            await source.submit([parse_event(heading | meaning.event)])
            self._sent[station, name] = None
            if len(self._sent) > _REMEMBERED:
                del self._sent[next(iter(self._sent))]
        return _answer(meaning)

    async def _link(self, request: web.Request) -> web.Response:
        station, _, person = self._find(request)
        link = self._api.access.links.of(station, person)
        return json_response({"issued": link is not None, "made_by": link and link.made_by})

    def _controller(self, request: web.Request) -> str:
        if (identity := self._api.access.writer(request)).role != "controller":
            raise HttpError(403, "only a controller gives out links and revokes them")
        return identity.name

    async def _issue(self, request: web.Request) -> web.Response:
        made_by, access = self._controller(request), self._api.access
        for name, value in (await read_json(request)).items():
            raise FieldError(name[:40], value, "no such field; send {}")
        station, channel, person = self._find(request)
        secret = await access.links.issue(station, person, made_by)
        channel.stir()
        base = access.settings.public_url or request.headers.get("Origin") or f"{request.scheme}://{request.host}"
        # After the #, the secret reaches no proxy's log.
        url = f"{base.rstrip('/')}/phone#{secret}"
        rows = ["".join(map(str, row)) for row in segno.make_qr(url, error="m").matrix]
        return json_response({"url": url, "token": secret, "qr": rows}, 201)

    async def _revoke(self, request: web.Request) -> web.Response:
        self._controller(request)
        # Whoever has left the roster may still have a link.
        station, channel = self._api.find(request)
        await self._api.access.links.revoke(station, request.match_info["staff"])
        channel.stir()
        return json_response({"issued": False, "made_by": None})


class RateLimit:
    """At most so many in each minute, for each key."""

    def __init__(self, most: int) -> None:
        self._most, self._minute, self._counts = most, 0, Counter[object]()

    def allows(self, key: object) -> bool:
        if self._minute != (now := int(time.monotonic() // 60)):
            self._minute, self._counts = now, Counter()
        self._counts[key] += 1
        return self._counts[key] <= self._most


def _answer(meaning: Meaning) -> web.Response:
    return json_response({"outcome": meaning.outcome, "text": meaning.text}, 202 if meaning.event else 200)
