"""The stations of a data folder, planned in this process, as the dashboard's source."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from ...engine.timeline.days import digest_of
from ...engine.warmup import warm_up
from ...feeds.parts import compact
from ...models.common.errors import InputError
from ...models.factory import AnyScenario
from ...models.station.state import StationState
from ...stream.core import metrics
from ...stream.core.errors import ServiceError
from ...stream.core.feeding import MAX_WAIT, Delivery, Receipt, read_item
from ...stream.core.journal import JournalEntry
from ...stream.core.processor import Output
from ...stream.service.settings import Settings
from ...stream.sqlite.stations import Stations
from ...stream.sqlite.writer import Writer
from ...stream.tools.following import StationReader, read_folder
from ...stream.tools.reading import FolderReader, Reader
from ...stream.tools.sending import is_over
from ..views.history import History
from ..views.records import Record
from .links import Links
from .live import Live, as_sentence
from .setup import Polling, Setup

log = logging.getLogger("offblock.dashboard")

#: Seconds for which a request waits for the start, before it is told to come again.
_START_WAIT = 20
_STARTING = "the stations are being loaded; the first start compiles the search, which takes a minute or so"


class FolderSource(Live):
    feed_status = 200

    def __init__(self, writer: Writer, settings: Settings, scenarios: Sequence[AnyScenario], polling: Polling) -> None:
        """Each of the `scenarios` is loaded unless the folder has been given it before."""
        super().__init__(settings)
        self._folder, self._scenarios = writer.folder, scenarios
        self._stations = Stations(writer, settings, self._take)
        self.links = FolderLinks(writer, self._stations)
        self._read = defaultdict[str, StationReader](StationReader)
        self._histories: dict[str, History] = {}
        self._has_started, self._has_news, self._settling = asyncio.Event(), asyncio.Event(), asyncio.Lock()
        by_wall = settings.clock == "wall"
        self.setup = self._setup = Setup(writer.folder.setup, polling, self._send, by_wall, self._state_of)
        metrics.READY.set_function(lambda: self.not_ready() is None)

    def not_ready(self) -> str | None:
        if not self._has_started.is_set():
            return _STARTING
        return str(trouble) if (trouble := self._stations.trouble) else None

    async def started(self) -> None:
        if not self._has_started.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._has_started.wait(), _START_WAIT)
        if not self._has_started.is_set():
            raise ServiceError(_STARTING)

    def stale(self, station: str | None) -> str | None:
        if trouble := self._stations.trouble:
            return as_sentence(f"nothing is being planned or accepted: {trouble}")
        return super().stale(station)

    def reader_maker(self) -> Callable[[], Reader]:
        return partial(FolderReader, self._folder)

    def received(self) -> float:
        is_past = self._settings.clock == "event" and self.channels
        return 60 * max(map(self.now, self.channels)) if is_past else time.time()

    def warm_up(self) -> None:
        kinds = {channel.view.store.kind for channel in list(self.channels.values())}
        warm_up("station" in kinds, "fleet" in kinds, questions=True)

    async def feed(self, delivery: Delivery) -> Receipt:
        # A sender that hangs up must not interrupt either half.
        return await asyncio.shield(self._feed(delivery))

    async def _feed(self, delivery: Delivery) -> Receipt:
        receipt = await self._stations.take(delivery)
        await self._show()  # so that whoever has the receipt finds its effect in the views
        return receipt

    async def _send(self, records: list[Record]) -> list[Record]:
        now = time.time()
        items = await asyncio.to_thread(lambda: [read_item(compact(record), now) for record in records])
        receipt = await self.feed(Delivery(items, now, is_ordered=True, wait=MAX_WAIT))
        return [dict(own) for own in receipt.refused]

    def _state_of(self, station: str) -> StationState | None:
        state = channel.view.store.state if (channel := self.channels.get(station)) else None
        return state if isinstance(state, StationState) else None

    async def revisions(self, station: str, after: int, count: int) -> list[bytes]:
        page = await asyncio.to_thread(self._folder.page, "revision", station, after, count)
        return [revision for _, revision in page]

    async def run(self) -> None:
        try:
            states = self._folder.states()
            self._read = await asyncio.to_thread(read_folder, self._folder, states)
            await self._stations.start(states)
            for scenario in self._scenarios:
                await self._load_scenario(scenario)
            await self._show()
            self._has_started.set()
            log.info("ready")
            await asyncio.gather(self._stations.watch(), self._keep_showing(), self._setup.run())
        finally:
            await self._stations.close()

    async def _load_scenario(self, scenario: AnyScenario) -> None:
        """Once only, or each start would begin a station again that has been closed or moved."""
        name, station = f"loaded {digest_of(scenario)}", scenario.station
        if self._folder.meta(name):
            return
        item = read_item(scenario.model_dump_json(exclude_unset=True).encode(), time.time())
        is_running = self._read[station].cursor.revisions
        for refused in (await self._stations.take(Delivery([item], time.time()))).refused:
            if not is_running:
                raise InputError(f"the scenario of {station} is refused: {refused['reason']}")
            log.warning("%s goes on as it is, since the scenario given is refused: %s", station, refused["reason"])
            return
        await self._stations.write(lambda writer: writer.note(name, 1))
        if self._settings.clock == "wall" and is_over(scenario, datetime.now(UTC)):
            log.warning("The day of %s is over. To replay it, use a new folder and --clock event.", station)

    def _take(self, station: str, entries: list[JournalEntry], output: Output) -> None:
        reader = self._read[station]
        for entry in entries:
            reader.take_entry(entry)
        for key, value in output.writes.items():
            reader.take_state(key, value)
        reader.revisions += output.revisions
        for rejection in output.rejections:
            self._read[rejection.station or ""].rejections.append(rejection)
        self._has_news.set()

    async def _show(self) -> None:
        async with self._settling:
            self._has_news.clear()
            await self._settle_all(self._read, self._histories)

    async def _keep_showing(self) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._has_news.wait(), 1)
            await self._show()


class FolderLinks(Links):
    def __init__(self, writer: Writer, stations: Stations) -> None:
        super().__init__(is_stored=True)
        self._stations = stations
        for row in writer.folder.links():
            self._take(*row)

    async def _store(self, kind: str, name: str, value: str | None) -> None:
        async def store() -> None:
            await self._stations.write(lambda writer: writer.put_link(kind, name, value))
            self._take(kind, name, value)

        await asyncio.shield(store())  # or a revoked link could go on working until the next start
