"""What every planner does: events in, revisions out. Synchronous, with no I/O, and told what time it is."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, Self, TypeVar

from ..models.books import Book
from ..models.errors import FieldError
from ..models.events import Event, FlightReady, PlannedEnd
from ..models.logbook import News, Refusal
from ..models.minutes import FOREVER, minute, moment
from ..models.outbox import Item
from ..models.revision import Mode, Revision
from ..optimizers.stop import Stop

Kept = TypeVar("Kept", bound=Book, covariant=True)

log = logging.getLogger("offblock.planner")

Policy = Literal["dispatcher", "repair", "reoptimise"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a station or a fleet is planned."""

    seed: int = 0
    #: Scales the work of every search.
    effort: float = 1.0
    #: `dispatcher` only re-places what an event breaks, `repair` searches around it, `reoptimise` adds windows.
    policy: Policy = "reoptimise"
    #: Minutes between windows, and the minutes ahead that one covers.
    window_every: int = 30
    window_ahead: int = 240
    #: A window comes early when repairs have added this many near changes' worth of cost, for each 300 resources
    #: of a station; or for a fleet, this many hours of one leg's delay for each 1,000 legs.
    window_damage: int = 40
    #: The most seconds for a repair's search. With a deadline, runs no longer repeat exactly.
    deadline: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.effort <= 1000:
            raise FieldError("effort", self.effort, "give a number from 0 to 1000")
        if self.policy not in ("dispatcher", "repair", "reoptimise"):
            raise FieldError("policy", self.policy, "choose dispatcher, repair or reoptimise")


class Answer(NamedTuple):
    """The revisions that events led to, in order, and the events that were refused."""

    revisions: list[Revision]
    refused: list[Refusal]


class Reoptimisation(ABC):
    @abstractmethod
    def solve(self, stop: Stop) -> None:
        """It may be called in any thread."""


#: The least minutes between two windows, however much damage there is.
_WINDOW_PAUSE = 5


class Planner(ABC, Generic[Kept]):
    def __init__(self, book: Kept, options: Options) -> None:
        self.book, self.options = book, options
        self._window_at, self._window_cost = book.day.now, book.ledger.cost().total
        #: Whether anything has happened since the last window. If not, the plan is left alone.
        self._disturbed = False
        #: When the search is tried again after a safe repair, which may have left work uncovered for no need.
        self.retry_at = FOREVER
        #: False makes every revision a safe repair.
        self.searches = True
        #: How many searches have run into `options.deadline`.
        self.overruns = 0

    @abstractmethod
    def fork(self) -> Self:
        """An independent planner in the same state."""

    @abstractmethod
    def _revise(self, news: News, mode: Mode, started: float) -> Revision:
        """Search, check and enter the next revision."""

    @abstractmethod
    def _bearable(self) -> int | None:
        """The cost in which `window_damage` counts. None while no window can be opened."""

    def _awaits_proposal(self) -> bool:
        """Whether a controller needs a window now, however recent the last one is."""
        return False

    @abstractmethod
    def _open_window(self, now: int) -> Reoptimisation: ...

    @abstractmethod
    def _close_window(self, solved: Reoptimisation, now: int, started: float) -> Revision | None: ...

    def first_plan(self) -> Revision:
        revision = self._revise(self.book.take([], self.now), "initial", time.perf_counter())
        self._window_cost = self.book.ledger.cost().total
        return revision

    @property
    def now(self) -> int:
        return self.book.day.now

    def repair(self, events: Iterable[Event], now: int, *, always: bool = False) -> Answer:
        """Answer events at the minute `now`, in one revision.

        With nothing to answer there is none, and the clock stays where it was, unless `always`.
        """
        started, day = time.perf_counter(), self.book.day
        events, then = sorted(events, key=lambda event: event.at), day.now
        if events and day.stirs_by(now) and not (trial := self.book.copy().take(events, now)).accepted:
            return Answer([], trial.refused)
        news = self.book.take(events, now)
        if not (news or always or (not events and now >= self.retry_at)):
            day.now = then
            return Answer([], news.refused)
        self._disturbed = True
        return Answer([self._revise(news, "repair", started)], news.refused)

    def catch_up(self, events: Sequence[Event], now: int = 0) -> Answer:
        """Answer the events of one minute in that minute, after any reviews of open-ended delays before it."""
        now = max(now, minute(events[0].at))
        revisions = self._review_until(now) if self.next_review() < now and self._will_accept(events, now) else []
        answer = self.repair(events, now)
        return Answer(revisions + answer.revisions, answer.refused)

    def _review_until(self, now: int) -> list[Revision]:
        revisions = []
        while (review := self.next_review()) < now:
            revisions += self.repair([], review).revisions
        return revisions

    def _will_accept(self, events: Sequence[Event], now: int) -> bool:
        """Whether any event is valid, for void ones must not move the clock."""
        if self.book.copy().take(events, now).accepted:
            return True
        if not self.book.copy().take(events, self.next_review()).accepted:
            return False
        # Only the time that has passed voids them, and the reviews may hold back what seems to have begun.
        trial = self.fork()
        trial._review_until(now)
        return bool(trial.book.take(events, now).accepted)

    def next_review(self) -> int:
        """The minute at which `repair` should be called even if no event comes."""
        return max(min(self.book.day.next_review(), self.retry_at), self.now)

    def window_is_due(self, now: int) -> bool:
        options, waited = self.options, now - self._window_at
        if options.policy != "reoptimise" or not self._disturbed:
            return False
        if self._awaits_proposal():
            return True
        if waited < _WINDOW_PAUSE or (unit := self._bearable()) is None:
            return False
        damage = self.book.ledger.cost().total - self._window_cost
        return waited >= options.window_every or damage >= options.window_damage * unit

    def open_window(self, now: int) -> Reoptimisation:
        """A reoptimisation of the coming hours, to be solved in any thread and handed to `close_window`."""
        now = max(now, self.now)
        self._window_at, self._window_cost, self._disturbed = now, self.book.ledger.cost().total, False
        return self._open_window(now)

    def close_window(self, solved: Reoptimisation, now: int, seconds: float) -> list[Revision]:
        """Publish a solved window if it is still better than the plan. `seconds` is how long it took."""
        started = time.perf_counter() - seconds
        revisions = self.repair([], now).revisions
        revisions += filter(None, [self._close_window(solved, now, started)])
        self._window_cost = self.book.ledger.cost().total
        return revisions

    def reoptimise(self, now: int) -> list[Revision]:
        """Run a window here and now."""
        window, stop = self.open_window(now), Stop()
        try:
            window.solve(stop)
        except Exception:
            log.exception("a window failed; the plan stands", extra={"station": self.book.day.scenario.station})
            return []
        return self.close_window(window, now, time.perf_counter() - stop.started)

    def _count_overrun(self, stop: Stop) -> None:
        if stop.seconds_left() == 0:
            self.overruns += 1
            log.warning("a search was cut short at its deadline", extra={"station": self.book.day.scenario.station})

    def _messages(
        self,
        news: News,
        touched: Iterable[str],
        describe: Callable[[str], Iterable[tuple[str, PlannedEnd | FlightReady]]],
    ) -> list[Item]:
        """What the revision in hand tells the fleet or the stations that this planner is joined with."""
        book, scenario = self.book, self.book.day.scenario
        heading = scenario.station, book.revisions, moment(self.now, scenario.timezone)
        return book.outbox.send(heading, [event for event, _ in news.accepted], touched, describe)
