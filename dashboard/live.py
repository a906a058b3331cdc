"""Kafka as the dashboard's source."""

import asyncio
import json
import logging
import time
from contextlib import suppress
from datetime import UTC, datetime

from ..models.events import Event, parse_event
from ..models.revision import Rejection
from ..stream.kafka import clients
from ..stream.kafka.clients import KafkaError, Outgoing, Producer, ServiceError
from ..stream.kafka.following import Trail, follow, open_book
from ..stream.kafka.settings import Settings
from ..stream.planner import Options
from .channel import Channel
from .history import History
from .picture import Picture
from .records import iso
from .source import Source

log = logging.getLogger("offblock.dashboard")

#: Seconds after which silence from the broker, or an event that no worker has taken, makes a picture stale.
_SILENCE, _BEHIND = 5, 10
#: Seconds for which a revision may be known from one topic and not yet from the other.
_SKEW = 2


class Live(Source):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings, self.options = (
            settings,
            Options(seed=settings.seed, effort=settings.effort, deadline=settings.deadline),
        )
        self._trails: dict[str, Trail] = {}
        self._heard, self._trouble = 0.0, "The topics are being read."
        self._workers: int | None = None
        #: For each station, since when its state has been ahead of its picture.
        self._lagging: dict[str, float] = {}

    def _by_wall(self, station: str) -> bool:
        return (self._trails[station].cursor.clock or self._settings.clock) == "wall"

    def now(self, station: str) -> int:
        return max(self.channels[station].picture.book.day.now, int(time.time() // 60) * self._by_wall(station))

    def stamp(self, station: str) -> datetime:
        return datetime.now(UTC) if self._by_wall(station) else super().stamp(station)

    def stale(self, station: str | None) -> str | None:
        if time.monotonic() - self._heard > _SILENCE:
            return self._trouble
        if self._workers == 0:
            return "No worker is running, so events are not being answered."
        if station and (waited := self._trails[station].seconds_behind()) > _BEHIND:
            return f"Events have been waiting for a worker for {waited:.0f} s."
        return None

    async def submit(self, event: Event) -> None:
        topic, value = self._settings.topics.for_event(event.type), event.model_dump_json(exclude_none=True).encode()
        try:
            async with asyncio.timeout(10), Producer(self._settings) as producer:
                await (await producer.send(Outgoing(topic, event.station.encode(), value)))
        except (KafkaError, TimeoutError, OSError) as error:
            raise ServiceError(clients.unreachable(self._settings, error)) from error

    async def run(self) -> None:
        await asyncio.gather(self._keep_reading(), self._count_workers())

    async def _count_workers(self) -> None:
        while True:
            with suppress(KafkaError, TimeoutError, OSError):  # the reader reports a lost broker
                self._workers = await asyncio.wait_for(clients.count_workers(self._settings), 10)
            await asyncio.sleep(3)

    async def _keep_reading(self) -> None:
        """After any break, all is read again: the pictures stay up meanwhile, marked as stale."""
        while True:
            try:
                await self._read()
            except (KafkaError, TimeoutError, OSError, ServiceError) as error:
                trouble = str(error) if isinstance(error, ServiceError) else clients.unreachable(self._settings, error)
                if (sentence := f"{trouble[0].upper()}{trouble[1:]}.") != self._trouble:
                    log.warning("%s", sentence)
                self._heard, self._trouble = 0, sentence
            await asyncio.sleep(1)

    async def _read(self) -> None:
        histories: dict[str, History] = {}
        async for trails in follow(self._settings):
            for station, trail in list(trails.items()):
                if trail.cursor.revisions:
                    await self._settle(station, trail, histories)
                else:
                    trail.seconds_behind()
                    self._share_rejections(trail)
            self._heard, self._trouble = time.monotonic(), "The broker has stopped answering."

    async def _settle(self, station: str, trail: Trail, histories: dict[str, History]) -> None:
        """Bring a station's picture up to what has been read."""
        if station not in histories:
            histories[station] = History()
            await self._load(station, trail, histories[station])
        channel = self.channels[station]
        while trail.revisions:
            picture, revision = channel.picture, trail.revisions[0]
            if revision.revision < picture.book.revisions:
                channel.publish(picture.recall(trail.named(revision), trail.revisions.popleft()))
            elif revision.revision == picture.book.revisions and (events := trail.accepted(revision)) is not None:
                channel.publish(picture.enter(events, trail.revisions.popleft()))
            elif revision.revision < trail.cursor.revisions:  # a snapshot stands in its place
                await self._load(station, trail, picture.history)
            else:
                break
            await asyncio.sleep(0)
        if trail.cursor.revisions <= channel.picture.book.revisions:
            self._lagging.pop(station, None)
        elif time.monotonic() - self._lagging.setdefault(station, time.monotonic()) > _SKEW:
            await self._load(station, trail, channel.picture.history)
        while trail.rejections:
            _reject(channel, trail.rejections.popleft())

    async def _load(self, station: str, trail: Trail, history: History) -> None:
        book = await asyncio.to_thread(open_book, station, trail.records())
        while trail.revisions and trail.revisions[0].revision < book.revisions:
            history.add(trail.named(trail.revisions[0]), trail.revisions.popleft())
        picture = await asyncio.to_thread(Picture, book, history)
        self._trails[station] = trail
        if station in self.channels:
            self.channels[station].show(picture)
        else:
            self.channels[station] = Channel(picture)

    def _share_rejections(self, trail: Trail) -> None:
        """A record that names no running station may have been meant for any."""
        while trail.rejections and self.channels:
            rejection = trail.rejections.popleft()
            for channel in self.channels.values():
                _reject(channel, rejection)


def _reject(channel: Channel, rejection: Rejection) -> None:
    picture, event = channel.picture, None
    with suppress(ValueError, RecursionError):
        event = parse_event(json.loads(rejection.record or ""))
    at = event.at.isoformat() if event else iso(picture.book.day.now, picture.zone)
    channel.publish(picture.update([picture.history.reject(at, event, rejection.reason, rejection.record)]))
