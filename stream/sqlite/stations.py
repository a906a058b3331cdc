"""Runs all the stations and fleets of one data folder.

An entry is journalled in the transaction in which its station takes it. Until then it is only in memory, and whoever
sent it has had no answer.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TypeVar

from ...engine.warmup import warm_up
from ...models.common.errors import InputError
from ...models.common.revision import Source
from ..core import intake, metrics, state_topic
from ..core.directory import FlightDirectory
from ..core.errors import ServiceError
from ..core.feeding import Delivery, Item, Receipt
from ..core.journal import JournalEntry, Origin, ScenarioPart
from ..core.processor import MAX_WAITING, Output, Processor
from ..core.runner import MAX_STATIONS, Runner, hung_search, in_thread
from ..core.settings import PlanningSettings
from ..core.state_topic import StateRecords
from .database import StorageError
from .tickets import SOURCE, Ticket
from .writer import Writer

log = logging.getLogger("offblock.folder")

Result = TypeVar("Result")
#: It is told of each commit: the station, the entries that it has taken, and its output.
Listener = Callable[[str, list[JournalEntry], Output], None]

#: Seconds between tries to write after a failure, and for the revisions in hand at the end.
_RETRY, _STOP_GRACE = 1, 20


class Stations:
    def __init__(self, writer: Writer, settings: PlanningSettings, listener: Listener) -> None:
        self._writer, self._settings, self._listener = writer, settings, listener
        self._thread = ThreadPoolExecutor(1, "writer")
        self._offset = writer.offset
        self._runners: dict[str, Runner] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._tickets: set[Ticket] = set()
        self._directory, self._routing = FlightDirectory(), asyncio.Lock()
        #: By journal offset, the row of the outbox that an entry came from.
        self._from_outbox: dict[int, int] = {}
        #: The kinds of planner whose search is loaded.
        self._loaded: set[str] = set()
        #: The stations whose last commit has failed, and which take nothing until one can be made.
        self._troubles: dict[str, StorageError] = {}
        self._failure: BaseException | None = None
        self._is_closing = False

    @property
    def trouble(self) -> StorageError | None:
        return next(iter(self._troubles.values()), None)

    async def write(self, work: Callable[[Writer], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, self._writer)

    async def start(self, states: dict[str, StateRecords]) -> None:
        """Restore the stations from these records of the folder."""
        for station, records in states.items():
            processor = await in_thread(partial(Processor, station, dict(records), self._settings, time.time()))
            if processor.planner:
                await self._load_search(processor.planner.store.kind)
            for key, value in state_topic.in_order(records):
                self._directory.note(key, value)
            self._run(processor)
        for row in self._writer.folder.outbox():
            self._deliver(*row)

    async def watch(self) -> None:
        """Archive old days, until something goes wrong that trying again will not mend."""
        archive_at = 0.0
        while not (failure := self._failure or hung_search(self._settings)):
            metrics.LAG.labels(SOURCE).set(self._backlog)
            if time.monotonic() >= archive_at:
                archive_at = time.monotonic() + await self._archive()
            await asyncio.sleep(0.1)
        raise failure

    async def close(self) -> None:
        """Finish the revisions in hand. What has not been stored by then is refused."""
        self._is_closing = True
        for runner in self._runners.values():
            runner.close()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_STOP_GRACE)
        for task in self._tasks:
            task.cancel()
        await asyncio.to_thread(self._thread.shutdown)

    async def take(self, delivery: Delivery) -> Receipt:
        """Return once all is on the disk, and is answered or has waited its time. Otherwise raise `ServiceError`."""
        give_up, ticket = time.monotonic() + delivery.wait, Ticket()
        self._tickets.add(ticket)
        try:
            async with self._routing:
                await self._prepare(delivery.items)
                self._put(delivery, ticket)
            if ticket.refused:
                output = Output(rejections=[rejection for _, rejection in ticket.refused])
                await self.write(lambda writer: writer.commit([], output, self._offset))
                self._listener("", [], output)
            await self._until_answered(ticket, give_up)
        finally:
            self._tickets.discard(ticket)
        return ticket.receipt()

    @property
    def _backlog(self) -> int:
        return sum(len(runner.inbox) for runner in self._runners.values())

    async def _load_search(self, kind: str) -> None:
        if kind not in self._loaded:
            await in_thread(partial(warm_up, kind == "station", kind == "fleet", live=True))
            self._loaded.add(kind)

    async def _prepare(self, items: list[Item]) -> None:
        for item in items:
            if isinstance(item.content, ScenarioPart):
                await self._load_search("fleet" if "legs" in item.content.fields else "station")
            elif scenario := getattr(item.content, "scenario", None):
                await self._load_search(scenario.kind)
        if any(isinstance(item.content, list) for item in items):
            await self._directory.refresh()
        if self._is_closing:
            raise ServiceError("Offblock is stopping, and has stored none of this; send it again")
        if self.trouble:
            raise ServiceError(str(self.trouble))
        if self._backlog >= MAX_WAITING:
            raise ServiceError(f"{MAX_WAITING:,} records are waiting already; send this again in a moment")

    def _put(self, delivery: Delivery, ticket: Ticket) -> None:
        # Named by its offset, since events of one minute are answered in the order of their runs' names.
        run, numbers = f"{self._offset:012}", Counter[str]()
        for index, item in enumerate(delivery.items):
            try:
                routed, refusal = self._routed(item)
            except InputError as error:
                routed, refusal = [], error
            if refusal:
                ticket.refused.append((index, intake.reject(item.value, self._next_source(), refusal)))
            for name, station, parts in routed:
                order = None
                if delivery.is_ordered and not isinstance(item.content, ScenarioPart):
                    order = run, numbers[station]
                    numbers[station] += 1
                for part in parts:
                    origin = Origin(source=self._next_source(), sent=delivery.sent, order=order, day=delivery.day)
                    self._hand_over(station, origin, part.decode("utf-8-sig"))
                ticket.add(origin.source.offset, index, name, station)

    def _routed(self, item: Item) -> tuple[list[tuple[str, str, list[bytes]]], InputError | None]:
        """The id, the station and the records of each event or scenario in an item, and why any part is left out."""
        if isinstance(item.content, InputError):
            raise item.content
        if not isinstance(item.content, list):
            return [(item.id, item.content.station, list(item.parts))], None
        reports = self._directory.route(item.content)
        return [(own.id, own.station, [intake.as_record(own)]) for own in reports], reports.refusal()

    def _next_source(self) -> Source:
        self._offset += 1
        return Source(topic=SOURCE, partition=0, offset=self._offset - 1)

    def _hand_over(self, station: str, origin: Origin, text: str) -> None:
        runner = self._runners.get(station) or self._run(Processor(station, {}, self._settings, time.time()))
        runner.put(JournalEntry(station=station, offset=origin.source.offset, origin=origin, text=text))

    def _deliver(self, row: int, station: str, text: str) -> None:
        """A row of the outbox stays there until its station has taken it, so no crash can lose it."""
        if station not in self._troubles and not self._is_closing:
            origin = Origin(source=self._next_source(), sent=time.time())
            self._from_outbox[origin.source.offset] = row
            self._hand_over(station, origin, text)

    async def _until_answered(self, ticket: Ticket, give_up: float) -> None:
        while not ticket.error:
            ticket.progress.clear()
            has_stopped = self._is_closing and not self._tasks
            if has_stopped and not ticket.is_stored:
                raise ServiceError("Offblock has stopped before all of this was stored; send it again")
            if ticket.is_stored and (not ticket.busy_stations or has_stopped or time.monotonic() > give_up):
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(ticket.progress.wait(), 0.05)
            # A step that finds nothing to do makes no commit.
            for runner in filter(None, map(self._runners.get, ticket.busy_stations)):
                if runner.is_clean:
                    ticket.settle(runner.processor)
        raise ServiceError(str(ticket.error))

    def _run(self, processor: Processor) -> Runner:
        runner = self._runners[processor.station] = Runner(processor, self._settings, self._commit)
        runner.admitted = bool(processor.records) or len(self._runners) <= MAX_STATIONS
        task = asyncio.create_task(self._keep_running(runner))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return runner

    async def _keep_running(self, runner: Runner) -> None:
        station = runner.processor.station
        try:
            try:
                await runner.run()
                del self._runners[station]
            except StorageError as error:
                await self._recover(runner, error)
        except Exception as error:
            self._failure = error

    async def _commit(self, runner: Runner, output: Output, taken: int) -> None:
        processor, entries = runner.processor, list(islice(runner.inbox, taken))
        offsets = [entry.offset for entry in entries]
        delivered = [self._from_outbox[offset] for offset in offsets if offset in self._from_outbox]
        posted = await self.write(lambda writer: writer.commit(entries, output, self._offset, delivered))
        for offset in offsets:
            runner.inbox.popleft()
            self._from_outbox.pop(offset, None)
        for row in posted:
            self._deliver(*row)
        for key, value in output.writes.items():
            self._directory.note(key, value)
        self._listener(processor.station, entries, output)
        for ticket in self._tickets:
            ticket.take(offsets, output)
            ticket.settle(processor)

    async def _recover(self, runner: Runner, error: StorageError) -> None:
        """Refuse what was not stored, wait until the folder takes a commit, and go on from what it holds."""
        station = runner.processor.station
        log.error("nothing can be stored, so nothing is accepted: %s", error, extra={"station": station})
        metrics.FAULTS.labels(station, "storage").inc()
        self._troubles[station] = error
        del self._runners[station]
        for entry in runner.inbox:
            self._from_outbox.pop(entry.offset, None)
        for ticket in self._tickets:
            ticket.fail(station, error)
        while not self._is_closing:
            await asyncio.sleep(_RETRY)
            with suppress(StorageError):
                await self.write(Writer.probe)
                records = self._writer.folder.states(station).get(station, {})
                processor = await in_thread(partial(Processor, station, records, self._settings, time.time()))
                outbox = await self.write(lambda writer: writer.folder.outbox())
                if self._is_closing:
                    return
                del self._troubles[station]
                self._run(processor)
                for row in (row for row in outbox if row[1] == station):
                    self._deliver(*row)
                log.warning("the folder can be written again", extra={"station": station})
                return

    async def _archive(self) -> float:
        """Returns the seconds until it is worth trying again."""
        try:
            return 0 if await self.write(Writer.archive_some) else 2
        except StorageError as error:
            log.warning("old days stay in the database for now: %s", error)
            return 60
