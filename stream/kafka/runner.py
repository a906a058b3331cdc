"""Runs one station's desk: steps in a thread, a window beside them, each result committed before the next."""

import asyncio
import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

from ...optimizers.stop import Stop
from ..planner import Reoptimisation
from . import metrics, state
from .clients import ServiceError
from .desk import MAX_BATCH, Care, Desk, Output
from .journal import Entry
from .settings import Settings

log = logging.getLogger("offblock.station")

Result = TypeVar("Result")

#: Seconds between looks at the clock while nothing arrives.
_TICK = 1.0


def _yield_to_repairs() -> None:
    if sys.platform == "linux":  # where a thread has a priority of its own
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)


# Enough threads that a station stuck in a search holds up no other.
_STEPS = ThreadPoolExecutor(256, "step")
_WINDOWS = ThreadPoolExecutor(max(1, (os.cpu_count() or 2) - 1), "window", _yield_to_repairs)


def in_thread(function: Callable[[], Result]) -> "asyncio.Future[Result]":
    return asyncio.get_running_loop().run_in_executor(_STEPS, function)


class Runner:
    def __init__(
        self, desk: Desk, settings: Settings, commit: Callable[["Runner", Output, int], Awaitable[None]]
    ) -> None:
        self.desk, self._settings, self._commit = desk, settings, commit
        #: Entries that no committed transaction has taken yet.
        self.inbox: deque[Entry] = deque()
        #: False for a station beyond the partition's limit, whose records are refused.
        self.admitted = True
        #: Whether the desk is in exactly the committed state.
        self.is_clean = True
        self._wake, self._closing = asyncio.Event(), False
        self._window: tuple[Reoptimisation, asyncio.Future[float]] | None = None

    def put(self, entry: Entry) -> None:
        self.inbox.append(entry)
        self._wake.set()

    def close(self) -> None:
        """Finish the revision in hand, then end."""
        self._closing = True
        self._wake.set()

    async def run(self) -> None:
        """Ends when closed, or when there is neither a station nor anything waiting for one."""
        try:
            while not self._closing and (self.inbox or self.desk.records):
                self._wake.clear()
                if self._window and self._window[1].done():
                    await self._close_window(*self._window)
                elif not self._waits_for_window() and (self.inbox or self.desk.is_due(time.time())):
                    await self._step()
                self._open_window()
                if self._waits_for_window() or not (self.inbox or self.desk.behind):
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._wake.wait(), _TICK)
        finally:
            self._closing = True

    def _waits_for_window(self) -> bool:
        """A backlog under the event clock is history, and is answered as a replay would answer it."""
        return self._window is not None and self.desk.behind and self._settings.clock == "event"

    async def _step(self) -> None:
        room = 0 if self.desk.behind and self.desk.waiting >= MAX_BATCH else MAX_BATCH
        entries = [self.inbox[index] for index in range(min(room, len(self.inbox)))]
        for care in Care:
            desk, wall = self.desk, time.time()
            desk.has_unread = len(entries) < len(self.inbox)
            overruns = desk.planner.overruns if desk.planner else 0
            # A first plan's time goes with the size of the scenario, so it has no limit.
            limit = self._settings.give_up if desk.planner and care == Care.NORMAL else None
            if output := await self._attempt(partial(desk.step, entries, wall, care, self.admitted), limit):
                if desk.planner and desk.planner.overruns > overruns:
                    metrics.FAULTS.labels(desk.station, "deadline").inc()
                return await self._publish(output, len(entries))
        raise ServiceError(f"{self.desk.station} cannot be planned even with no search; the log above says why")

    async def _attempt(self, work: Callable[[], Output], limit: float | None) -> Output | None:
        """The output of `work`. If it fails or hangs, None, and a new desk in the committed state."""
        self.is_clean, station = False, self.desk.station
        try:
            return await asyncio.wait_for(in_thread(work), limit)
        except Exception as error:
            kind = "overrun" if isinstance(error, TimeoutError) else "error"
            log.exception(
                "a step was given up (%s), and is tried again with more care", kind, extra={"station": station}
            )
            metrics.FAULTS.labels(station, kind).inc()
        self.desk = await in_thread(lambda: Desk(station, dict(self.desk.records), self._settings, time.time()))
        self.is_clean = True
        return None

    async def _publish(self, output: Output, taken: int) -> None:
        if output.writes:
            await self._commit(self, output, taken)
            state.apply(self.desk.records, output.writes)
            metrics.count(self.desk.station, output)
        self.is_clean = True

    def _open_window(self) -> None:
        planner, now = self.desk.planner, self.desk.now(time.time())
        if self._window is None and not self._closing and planner and planner.window_is_due(now):
            window = planner.open_window(now)

            def solve() -> float:
                stop = Stop(seconds=10 * self._settings.give_up, cancelled=lambda: self._closing)
                window.solve(stop)
                return time.perf_counter() - stop.started

            self._window = window, asyncio.get_running_loop().run_in_executor(_WINDOWS, solve)
            self._window[1].add_done_callback(lambda _: self._wake.set())

    async def _close_window(self, window: Reoptimisation, solved: "asyncio.Future[float]") -> None:
        self._window, desk = None, self.desk
        if error := solved.exception():
            log.error("a window failed; the plan stands", exc_info=error, extra={"station": desk.station})
            metrics.FAULTS.labels(desk.station, "window").inc()
        elif output := await self._attempt(
            lambda: desk.close_window(window, time.time(), solved.result()), self._settings.give_up
        ):
            await self._publish(output, 0)
