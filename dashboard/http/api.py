"""The routes that read a plan, ask questions of it, and take decisions. See docs/reference/http-api.md."""

import asyncio
import json
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, asynccontextmanager, suppress
from functools import cached_property, partial
from typing import TypeVar

from aiohttp import WSMsgType, web

from ...engine.factory import AnyPlanner, planner_for
from ...engine.remedies import remedy
from ...engine.timeline.matching import match_all
from ...engine.whatif import rank, what_if
from ...feeds.export import Row, plan_rows, to_csv
from ...feeds.parts import compact
from ...models.common.errors import FieldError
from ...models.common.events import Event
from ...models.fleet.connections import current_rebookings
from ...models.fleet.state import FleetState
from ...models.station.learned_figures import figures_of
from ...models.station.state import StationState
from ..sources.playback import Controls, Playback
from ..sources.source import PlanSource
from ..views.answers import ServerStatus
from ..views.channel import Channel, ServerSentEvent
from ..views.entries import brief
from ..views.handover import handover
from ..views.obligations import obligation_record
from ..views.polled import polled_sources
from ..views.records import Record, iso
from ..views.view import View
from .access import IDENTITY, Access, HttpError, Identity
from .bodies import events_in, is_list, json_response, read_json
from .push import PushSender

Result = TypeVar("Result")

STATION = "/api/stations/{station:[^/]+}"
MAX_STREAMS, MAX_QUESTIONS = 2_000, 8
#: Seconds between a stream's signs of life, and after which a reader that takes nothing is dropped.
PULSE, _PATIENCE = 1, 30


class Api:
    def __init__(self, source: PlanSource, access: Access) -> None:
        self.source, self.access = source, access
        self._streams = self._questions = 0
        #: One question at a time, so that controllers' questions never starve the views.
        self.questions = ThreadPoolExecutor(1, "whatif")

    @cached_property
    def pushes(self) -> PushSender:
        return PushSender(self.source, self.access.links, self.access.settings)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/stations", self._stations),
            web.get(STATION, self._snapshot),
            web.get(STATION + "/stream", self._stream, allow_head=False),
            web.get(STATION + "/{table:plan|events}.csv", self._download),
            web.get(STATION + "/handover", self._handover),
            web.get(STATION + "/obligations", self._obligations),
            web.get(STATION + "/decisions", self._decisions),
            web.get(STATION + "/candidates", self._candidates),
            web.get(STATION + "/rebookings", self._rebookings),
            web.get(STATION + "/learned", self._learned),
            web.get(STATION + "/remedy", self._remedy),
            web.post(STATION + "/whatif", self._what_if),
            web.post(STATION + "/events", self._submit),
            web.post("/api/replay", self._control),
        ]

    def find(self, request: web.Request) -> tuple[str, Channel]:
        station, channels = request.match_info["station"], self.source.channels
        if station not in channels:
            raise HttpError(404, f"no station {json.dumps(station[:80])} has a plan; /api/stations lists those that do")
        return station, channels[station]

    def status(self, station: str | None, identity: Identity) -> ServerStatus:
        source = self.source
        return {
            "stations": [station] if station and identity.role == "worker" else sorted(source.channels),
            "now": iso(source.now(station), source.channels[station].view.zone) if station else None,
            "stale": source.stale(station),
            "read_only": not self.access.may_write(identity),
            "replay": source.controls(),
            "can_sign_out": identity.session is not None,
            "can_set_up": source.setup is not None and identity.role == "controller",
            "user": {"name": identity.name, "role": identity.role},
        }

    def _desk_status(self, station: str, identity: Identity) -> Record:
        channel, now = self.source.channels[station], self.source.now(station)
        exceptions = channel.exceptions(now, self.access.links.people(station))
        return {
            "exceptions": exceptions.listed,
            "unlisted_exceptions": exceptions.unlisted,
            "owed": exceptions.owed,
            "unreachable": self.pushes.unreachable(station),
            "sources": polled_sources(channel.view.history, now),
            **self.status(station, identity),
        }

    async def _stations(self, request: web.Request) -> web.Response:
        return json_response(self.status(None, request[IDENTITY]))

    async def _snapshot(self, request: web.Request) -> web.Response:
        station, channel = self.find(request)
        status = self._desk_status(station, request[IDENTITY])
        return json_response({"status": status, **channel.snapshot(_wants_notices(request))})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        (station, channel), has_notices = self.find(request), _wants_notices(request)

        async def bursts() -> AsyncGenerator[list[ServerSentEvent]]:
            last = request.headers.get("Last-Event-ID") or request.query.get("after")
            while self.access.still_holds(request[IDENTITY]):
                messages, last = channel.after(last, has_notices), channel.id
                if messages:
                    yield messages
                # The status comes last, so a reader that has one is complete up to it.
                if last == channel.id:
                    yield [ServerSentEvent("status", compact(self._desk_status(station, request[IDENTITY])))]
                await channel.wait(last, PULSE)

        return await self.stream(request, bursts())

    async def stream(self, request: web.Request, bursts: AsyncGenerator[list[ServerSentEvent]]) -> web.StreamResponse:
        """As server-sent events, or with the same text on a WebSocket, of which a browser allows many to one host."""
        if self._streams >= MAX_STREAMS:
            raise HttpError(503, f"{MAX_STREAMS:,} streams are open already; run another dashboard")
        socket = web.WebSocketResponse(compress=False, max_msg_size=2**10)
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = socket if socket.can_prepare(request) else web.StreamResponse(headers=headers)
        self._streams += 1
        try:
            await response.prepare(request)
            with suppress(ConnectionError, TimeoutError):
                async with aclosing(bursts), _writer(response) as write:
                    async for messages in bursts:
                        async with asyncio.timeout(_PATIENCE):
                            await write(b"".join(message.encode() for message in messages))
        finally:
            self._streams -= 1
        if request.transport:
            request.transport.abort()  # an orderly end would wait for the same reader again
        return response

    async def _download(self, request: web.Request) -> web.Response:
        view, table = self.find(request)[1].view, request.match_info["table"]
        rows = plan_rows(view.store.state) if table == "plan" else _feed_rows(list(view.history.feed))
        headers = {"Content-Disposition": f'attachment; filename="{table}.csv"'}
        return web.Response(text=to_csv(rows), content_type="text/csv", headers=headers)

    async def _handover(self, request: web.Request) -> web.Response:
        (station, channel), hours = self.find(request), request.query.get("hours", "8")
        if hours not in map(str, range(1, 25)):
            raise FieldError("hours", hours[:20], "give a whole number from 1 to 24")
        phones = self.access.links.people(station)
        return json_response(handover(channel.view, self.source.now(station), int(hours), phones))

    async def _obligations(self, request: web.Request) -> web.Response:
        view = self.find(request)[1].view
        records = sorted(view.store.state.obligations.values(), key=lambda own: (own.due, own.id))
        return json_response([obligation_record(own, view.zone) for own in records])

    async def _decisions(self, request: web.Request) -> web.Response:
        return json_response(self.find(request)[1].view.history.decisions.records)

    async def _learned(self, request: web.Request) -> web.Response:
        state = self.find(request)[1].view.store.state
        if not isinstance(state, StationState):
            raise HttpError(404, "a fleet learns nothing; ask this of a station")
        return json_response(figures_of(state.learned).model_dump(mode="json"))

    async def _rebookings(self, request: web.Request) -> web.Response:
        state = self.find(request)[1].view.store.state
        found = current_rebookings(state) if isinstance(state, FleetState) else []
        return json_response([own.model_dump(mode="json") for own in found])

    async def _ask(self, station: str, question: Callable[[AnyPlanner, int], Result]) -> Result:
        if self._questions >= MAX_QUESTIONS:
            raise HttpError(429, f"{MAX_QUESTIONS} questions are waiting already; ask again in a moment")
        source = self.source
        planner = planner_for(source.channels[station].view.store.copy(), source.options)
        self._questions += 1
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self.questions, question, planner, source.now(station))
        finally:
            self._questions -= 1

    async def _candidates(self, request: web.Request) -> web.Response:
        task = request.query.get("task", "")
        found = await self._ask(self.find(request)[0], lambda planner, now: rank(planner, task, now))
        return json_response([candidate.model_dump() for candidate in found])

    async def _remedy(self, request: web.Request) -> web.Response:
        task = request.query.get("task", "")
        found = await self._ask(self.find(request)[0], lambda planner, now: remedy(planner, task, now))
        return json_response(found._asdict())

    def _events(self, request: web.Request, body: Record) -> list[Event]:
        station = self.find(request)[0]
        return events_in(body, station, self.source.stamp(station), request[IDENTITY].name)

    async def _what_if(self, request: web.Request) -> web.Response:
        events = self._events(request, await read_json(request))
        result = await self._ask(events[0].station, lambda planner, now: what_if(planner, events, now))
        return json_response(result.to_json().encode())

    async def _submit(self, request: web.Request) -> web.Response:
        self.access.writer(request)
        body = await read_json(request)
        events, (station, channel) = self._events(request, body), self.find(request)
        _require_own_ids(events, channel.view)
        _require_undoable(body.get("undoes") if is_list(body) else None, channel.view)
        # Any other is a second try, and the first has worked.
        if new := [event for event in events if event.id not in channel.view.store.state.seen]:
            if refused := self.source.refusal(station, new):
                raise HttpError(400, refused.reason, refused.code)
            await self.source.submit(new)
        sent = [event.model_dump(mode="json", exclude_none=True) for event in events]
        return json_response({"events": sent} if is_list(body) else sent[0], 202)

    async def _control(self, request: web.Request) -> web.Response:
        if not isinstance(self.source, Playback):
            raise HttpError(404, "this dashboard is live, and has no replay to control")
        self.source.control(Controls.parse(await read_json(request)))
        return json_response(self.source.controls())


@asynccontextmanager
async def _writer(response: web.StreamResponse) -> AsyncIterator[Callable[[bytes], Awaitable[None]]]:
    if not isinstance(response, web.WebSocketResponse):
        yield response.write
        return
    # Only a socket that is read answers a ping or a goodbye.
    listening = asyncio.create_task(response.receive())
    try:
        yield partial(response.send_frame, opcode=WSMsgType.TEXT)
    finally:
        listening.cancel()


def _wants_notices(request: web.Request) -> bool:
    """They are a third of a snapshot, and the desk has no use for them."""
    if (wanted := request.query.get("notices", "true")) not in ("true", "false"):
        raise FieldError("notices", wanted[:20], "write true or false")
    return wanted == "true"


def _require_undoable(name: object, view: View) -> None:
    """News may have come while the controller was looking at the preview."""
    for decision in view.history.decisions.records:
        if decision["id"] == name and decision["later"]:
            raise HttpError(409, f"that decision stands, since {decision['stands']}", "outdated")


def _require_own_ids(events: list[Event], view: View) -> None:
    """An event with the id of an answered one must be that one."""
    answered = {own["event"]["id"]: own["event"] for own in view.history.feed if "revision" in own and own["event"]}
    unstamped = {"at": None, "made_by": None, "date": None}
    for event in events:
        earlier = answered.get(event.id, {})
        forms = (event, *match_all([event], view.store.state)[0])
        if "type" in earlier and all(brief(form) | unstamped != earlier | unstamped for form in forms):
            raise HttpError(409, "another event has that id; give this one its own")


def _feed_rows(feed: list[Record]) -> Iterator[Row]:
    yield "at", "event", "type", "details", "remark", "revision", "tasks_changed", "told", "rejected", "made_by"
    for entry in feed:
        event = dict(entry["event"] or {"type": entry.get("mode")})
        name, kind, remark, made_by, _ = (event.pop(field, None) for field in ("id", "type", "remark", "made_by", "at"))
        details = entry.get("record") if not entry["event"] else "; ".join(f"{k}: {v}" for k, v in event.items())
        effects = entry.get("revision"), len(entry.get("tasks", ())), entry.get("told"), entry.get("rejected")
        yield entry["at"], name, kind, details, remark, *effects, made_by
