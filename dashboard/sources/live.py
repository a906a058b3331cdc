"""A running service as the dashboard's source, whatever carries its records."""

import asyncio
import json
import time
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from ...engine.planner import Options
from ...engine.timeline.matching import match_all
from ...models.common.events import Event
from ...models.common.minutes import minute
from ...models.common.revision import Rejection
from ...models.common.store import PlanStore
from ...models.factory import parse_event
from ...stream.core.feeding import Delivery, Item, Receipt
from ...stream.service.settings import Settings
from ...stream.tools.following import StationReader, restore_store
from ..views.channel import Channel
from ..views.history import History
from ..views.records import iso
from ..views.view import View
from .links import Links
from .source import PlanSource

#: Seconds for which a revision may be known from the state and not yet from the plans.
_SKEW = 2


class Live(PlanSource):
    links: Links
    #: The status of a feed's receipt: 200 if that has the answers, and 202 if they come later.
    feed_status: int

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self.options = Options(seed=settings.seed, effort=settings.effort, deadline=settings.deadline)
        self._readers: dict[str, StationReader] = {}
        #: For each station, since when its state has been ahead of its view.
        self._lagging: dict[str, float] = {}

    @abstractmethod
    async def feed(self, delivery: Delivery) -> Receipt:
        """Store a feed's records, or raise `ServiceError`."""

    @abstractmethod
    async def revisions(self, station: str, after: int, count: int) -> list[bytes]:
        """A station's next revisions after a number, as JSON."""

    async def submit(self, events: Sequence[Event]) -> None:
        values = ((event, event.model_dump_json(exclude_none=True).encode()) for event in events)
        items = [Item(value, event, event.id, [value]) for event, value in values]
        # Events on different topics could overtake each other.
        await self.feed(Delivery(items, time.time(), is_ordered=len({event.topic for event in events}) > 1))

    def received(self) -> float:
        """The time by which an airline's message that comes now is dated, in seconds."""
        return time.time()

    def _by_wall(self, station: str) -> bool:
        return (self._readers[station].cursor.clock or self._settings.clock) == "wall"

    def now(self, station: str) -> int:
        return max(self.channels[station].view.store.state.now, int(time.time() // 60) * self._by_wall(station))

    def stamp(self, station: str) -> datetime:
        return datetime.now(UTC) if self._by_wall(station) else super().stamp(station)

    def stale(self, station: str | None) -> str | None:
        return f"{station} has been closed." if station and self._readers[station].cursor.is_closed else None

    async def _settle_all(self, readers: dict[str, StationReader], histories: dict[str, History]) -> None:
        """`histories` has those of the stations that these readers have filled a view of."""
        for station, reader in list(readers.items()):
            if reader.cursor.is_closed:
                histories.pop(station, None)
                reader.revisions.clear()
                self._readers[station] = reader
            elif reader.cursor.revisions:
                await self._settle(station, reader, histories)
            else:
                reader.seconds_behind()
                self._share_rejections(reader)

    async def _settle(self, station: str, reader: StationReader, histories: dict[str, History]) -> None:
        """Bring a station's view up to what has been read."""
        if station not in histories:
            histories[station] = History()
            await self._load(station, reader, histories[station])
        channel = self.channels[station]
        while reader.revisions:
            view, revision = channel.view, reader.revisions[0]
            if revision.revision < view.store.revisions:
                channel.publish(view.recall(reader.named(revision), reader.revisions.popleft()))
            elif revision.closed or revision.mode == "initial":  # it has been closed and begun again between two looks
                if reader.cursor.revisions <= revision.revision + revision.closed:
                    break
                await self._load(station, reader, History())
            elif revision.revision == view.store.revisions and (events := reader.accepted(revision)) is not None:
                channel.publish(view.enter(events, reader.revisions.popleft()))
            elif revision.revision < reader.cursor.revisions:  # a snapshot stands in its place
                await self._load(station, reader, view.history, view.store)
            else:
                break
            await asyncio.sleep(0)
        if reader.cursor.revisions <= channel.view.store.revisions:
            self._lagging.pop(station, None)
        elif time.monotonic() - self._lagging.setdefault(station, time.monotonic()) > _SKEW:
            await self._load(station, reader, channel.view.history)
        while reader.rejections:
            _reject(channel, reader.rejections.popleft())

    async def _load(self, station: str, reader: StationReader, history: History, last: PlanStore | None = None) -> None:
        """`last` is the store that has been shown so far, which knows what the next revision's decisions replace."""
        store = await asyncio.to_thread(restore_store, station, reader.records())
        while reader.revisions and reader.revisions[0].revision < store.revisions:
            events, revision = reader.named(reader.revisions[0]), reader.revisions.popleft()
            if last and last.revisions == revision.revision:
                history.decisions.take(last.copy(), match_all(events, last.state)[0], minute(revision.at))
                history.add(events, revision, store.state.dispatches)
            else:
                history.recall(events, revision, store.state.dispatches)
        view = await asyncio.to_thread(View, store, history)
        self._readers[station] = reader
        if station in self.channels:
            self.channels[station].show(view)
        else:
            self.channels[station] = Channel(view)

    def _share_rejections(self, reader: StationReader) -> None:
        """A record that names no running station may have been meant for any."""
        while reader.rejections and self.channels:
            rejection = reader.rejections.popleft()
            for channel in self.channels.values():
                _reject(channel, rejection)


def _reject(channel: Channel, rejection: Rejection) -> None:
    view, event = channel.view, None
    with suppress(ValueError, RecursionError):
        event = parse_event(json.loads(rejection.record or ""))
    at = event.at.isoformat() if event else iso(view.store.state.now, view.zone)
    code = "resent" if rejection.resent else rejection.code  # an earlier release gives no code
    channel.publish(view.update([view.history.reject(at, event, rejection.reason, code, rejection.record)]))


def as_sentence(trouble: object) -> str:
    text = str(trouble)
    return f"{text[0].upper()}{text[1:]}."
