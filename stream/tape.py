"""A replay that is planned ahead in a thread, so that it can be watched at any speed and from any moment."""

import logging
import threading
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from ..models.books import AnyScenario, Book
from ..models.events import Event
from ..models.logbook import Refusal
from ..models.minutes import HOUR, minute
from ..models.revision import Revision
from .planner import Options
from .planners import AnyPlanner, planner_for, start
from .replay import play

log = logging.getLogger("offblock.replay")

_MOST_MARKS = 48


class Step(NamedTuple):
    minute: int
    events: list[Event]
    result: Revision | Refusal


class Mark(NamedTuple):
    """The station after so many steps."""

    steps: int
    book: Book


class Tape:
    def __init__(self, planner: AnyPlanner, events: list[Event], steps: list[Step], marks: list[Mark]) -> None:
        """`steps` have led to the planner's state. The events that they have not taken are planned by `record`."""
        self.options, self.events, self.steps, self._marks = planner.options, events, steps, marks
        self._planner, self._stopped = planner, threading.Event()
        day = marks[0].book.day
        self.first_minute = day.now
        self.last_minute = max([day.now, day.last_due(), *(minute(event.at) for event in events)])
        self.is_complete, self.has_failed = False, False

    @classmethod
    def start(cls, scenario: AnyScenario, events: Sequence[Event], options: Options) -> "Tape":
        planner, first = start(scenario, options)
        return cls(planner, list(events), [Step(planner.now, [], first)], [Mark(1, planner.book.copy())])

    def branch(self, steps: int, book: Book, event: Event) -> "Tape":
        """The tape on which `event` happens after so many steps, which have led to `book`. This one stops."""
        self.stop()
        marks = [mark for mark in self._marks if mark.steps <= steps]
        return Tape(planner_for(book.copy(), self.options), [*self.events, event], self.steps[:steps], marks)

    @property
    def planned_until(self) -> int:
        return self.last_minute if self.is_complete else self.steps[-1].minute

    def steps_by(self, now: int) -> int:
        return bisect_right(self.steps, now, key=lambda step: step.minute)

    def mark_before(self, steps: int) -> Mark:
        return next(mark for mark in reversed(self._marks) if mark.steps <= steps)

    def record(self) -> None:
        threading.Thread(target=self._record, name="tape", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _record(self) -> None:
        planner, taken = self._planner, {id(event) for step in self.steps for event in step.events}
        coming = sorted((event for event in self.events if id(event) not in taken), key=lambda event: event.at)
        unanswered: dict[str, list[Event]] = {}
        for event in coming:
            unanswered.setdefault(event.id, []).append(event)
        try:
            for result in play(planner, coming):
                if self._stopped.is_set():
                    return
                if isinstance(result, Refusal):
                    unanswered[result.event.id] = [e for e in unanswered[result.event.id] if e is not result.event]
                    at, events = result.event.at, [result.event]
                else:
                    at, events = result.at, [unanswered[name].pop(0) for name in result.events]
                self.steps.append(Step(max(minute(at), self.steps[-1].minute), events, result))
                if isinstance(result, Revision) and result.revision + 1 == planner.book.revisions:
                    self._mark(planner.book)
        except Exception:
            log.exception("the replay has failed")
            self.has_failed = True
        else:
            ends = (placement.end for placement in planner.book.day.plan.placements.values())
            self.last_minute, self.is_complete = max(self.last_minute, max(ends, default=0)), True

    def _mark(self, book: Book) -> None:
        """Keep a copy each hour, or fewer on a tape of many days."""
        interval = max(HOUR, (self.last_minute - self.first_minute) // _MOST_MARKS)
        if book.day.now >= self._marks[-1].book.day.now + interval:
            self._marks.append(Mark(len(self.steps), book.copy()))
