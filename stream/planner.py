"""The station planner: events in, revisions out. Synchronous, with no I/O, and told what time it is."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..models.composing import Composer
from ..models.day import Day, Impact
from ..models.errors import FieldError
from ..models.events import Event
from ..models.logbook import Entry, Logbook, News, Refusal
from ..models.minutes import FOREVER, minute, moment
from ..models.revision import Mode, Proposal, Revision
from ..models.scenario import Scenario
from ..optimizers.station.board import Board
from ..optimizers.station.fallback import safe_repair
from ..optimizers.station.repair import repair
from ..optimizers.station.tuning import Tuning
from ..optimizers.station.window import Window
from ..optimizers.stop import Stop
from .proposals import propose, shortages

log = logging.getLogger("offblock.planner")

Policy = Literal["dispatcher", "repair", "reoptimise"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a station is planned."""

    seed: int = 0
    #: Scales the work of every search.
    effort: float = 1.0
    #: `dispatcher` only re-places what an event breaks, `repair` searches around it, `reoptimise` adds windows.
    policy: Policy = "reoptimise"
    #: Minutes between windows, and the minutes ahead that one covers.
    window_every: int = 30
    window_ahead: int = 240
    #: A window comes early when repairs have added this many near changes' worth of cost, for each 300 resources.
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


class Reoptimisation:
    """A window, and the changes of shifts that would end any shortage in it. It may be solved in any thread."""

    def __init__(self, window: Window, short: set[str], twin: "StationPlanner | None") -> None:
        self.window, self._short, self._twin = window, short, twin
        self.proposals: list[Proposal] = []

    def solve(self, stop: Stop) -> None:
        self.window.solve(stop)
        if (twin := self._twin) and not stop.is_over():

            def suppose(events: list[Event]) -> Logbook:
                (trial := twin.fork()).repair(events, twin.now, always=True)
                return trial.book

            self.proposals = propose(twin.book.day, self._short, suppose)


#: The least minutes between two windows, however much damage there is.
_WINDOW_PAUSE = 5


class StationPlanner:
    def __init__(self, book: Logbook, options: Options, tuning: Tuning | None = None) -> None:
        self.book, self.options, self.tuning = book, options, tuning or Tuning()
        self._board: Board | None = None
        self._composer = Composer()
        self._window_at, self._window_cost = book.day.now, book.ledger.cost().total
        #: Whether anything has happened since the last window. If not, the plan is left alone.
        self._disturbed = False
        #: When the search is tried again after a safe repair, which may have left work uncovered for no need.
        self.retry_at = FOREVER
        #: False makes every revision a safe repair.
        self.searches = True
        #: How many searches have run into `options.deadline`.
        self.overruns = 0

    @classmethod
    def start(
        cls, scenario: Scenario, options: Options, tuning: Tuning | None = None
    ) -> tuple["StationPlanner", Revision]:
        """A planner, and its first plan at the scenario's start."""
        planner = cls(Logbook(Day(scenario)), options, tuning)
        return planner, planner.first_plan()

    def first_plan(self) -> Revision:
        revision = self._revise(self.book.take([], self.now), "initial", time.perf_counter())
        self._window_cost = self.book.ledger.cost().total
        return revision

    @property
    def now(self) -> int:
        return self.book.day.now

    def fork(self) -> "StationPlanner":
        """An independent planner in the same state."""
        twin = StationPlanner(self.book.copy(), self.options, self.tuning)
        twin._board, twin._composer = self._board.copy() if self._board else None, self._composer.copy()
        return twin

    def board(self) -> Board:
        """A board of the published plan. After a restart or a retirement it is loaded for the caller alone."""
        return self._board or Board(self.book.day, self.tuning, Impact())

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
        now, revisions = max(now, minute(events[0].at)), []
        if self.next_review() < now and self.book.copy().take(events, now).accepted:
            while (review := self.next_review()) < now:
                revisions += self.repair([], review).revisions
        answer = self.repair(events, now)
        return Answer(revisions + answer.revisions, answer.refused)

    def next_review(self) -> int:
        """The minute at which `repair` should be called even if no event comes."""
        return max(min(self.book.day.next_review(), self.retry_at), self.now)

    def window_is_due(self, now: int) -> bool:
        options, waited = self.options, now - self._window_at
        if options.policy != "reoptimise" or not (self._disturbed and self._board) or waited < _WINDOW_PAUSE:
            return False
        day, damage = self.book.day, self.book.ledger.cost().total - self._window_cost
        bearable = options.window_damage * max(day.costs.change_near, 1) * max(1, len(day.roster) // 300)
        return waited >= options.window_every or damage >= bearable

    def open_window(self, now: int) -> Reoptimisation:
        """A reoptimisation of the coming hours, to be solved in any thread and handed to `close_window`."""
        now, options = max(now, self.now), self.options
        self._window_at, self._window_cost, self._disturbed = now, self.book.ledger.cost().total, False
        seed = options.seed * 1_000_003 + self.book.revisions
        window = Window(self.board(), now, now + options.window_ahead, options.effort, seed)
        short, twin = shortages(self.book.day, now + options.window_ahead), None
        if short:
            (twin := self.fork()).repair([], now, always=True)
        return Reoptimisation(window, short, twin)

    def close_window(self, solved: Reoptimisation, now: int, seconds: float) -> list[Revision]:
        """Publish a solved window if it is still better than the plan. `seconds` is how long it took."""
        started = time.perf_counter() - seconds
        revisions = self.repair([], now).revisions
        day, board = self.book.day, self._board
        if board is None:
            return revisions
        news = self.book.take([], now)
        board.sync(day, news.impact)
        is_better = solved.window.carry_over(board, day.now) or board.changed_rows()
        if is_better or solved.proposals:
            revision, short = self._revise(news, "reoptimise", started), shortages(day, FOREVER)
            standing = [proposal for proposal in solved.proposals if short.intersection(proposal.tasks)]
            revisions.append(revision.model_copy(update={"proposals": standing}))
        else:
            board.publish()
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

    def _revise(self, news: News, mode: Mode, started: float) -> Revision:
        book, day = self.book, self.book.day
        number = book.revisions
        entry = self._searched(news, mode) if self.searches else None
        fallback = entry is None
        self.retry_at = day.now + 1 if fallback and news else FOREVER
        entry = entry or safe_repair(book, news)
        book.price(entry)
        contents = self._composer.contents(day, news, entry, first=number == 0)
        retired = book.close(news)
        if fallback or any(retired):
            self._board = None
        return Revision(
            station=day.scenario.station,
            revision=number,
            at=moment(day.now, day.scenario.timezone),
            mode=mode,
            retired=retired.tasks,
            retired_flights=retired.jobs,
            retired_shifts=retired.shifts,
            cost=book.ledger.cost(),
            fallback=fallback,
            **contents,
            **self._composer.standing(day, news),
            elapsed_ms=round((time.perf_counter() - started) * 1000, 2),
        )

    def _searched(self, news: News, mode: Mode) -> Entry | None:
        """Amend the plan with the search's result. None, and nothing changed, if it failed or broke a rule."""
        day, context = self.book.day, {"station": self.book.day.scenario.station}
        try:
            board = self._search(news, mode)
            amendment = board.amendment(day)
            if day.hall:
                from ..optimizers.counters.mending import mend  # which compiles on first use

                amendment.counters = mend(day, self.options.seed, mode == "initial")
        except Exception:
            log.exception("the search failed; a safe repair goes out", extra=context)
        else:
            entry = self.book.amend(news, amendment)
            if not entry.faults:
                board.publish()
                return entry
            log.error("the search broke a rule (%s); a safe repair goes out", entry.faults[0], extra=context)
            day.amend(entry.replaced)
        return None

    def _search(self, news: News, mode: Mode) -> Board:
        day, options, tuning = self.book.day, self.options, self.tuning
        if self._board is None:
            self._board = Board(day, tuning, None if mode == "initial" else news.impact)
            before = self._board.cost
        else:
            before = self._board.cost
            if mode == "repair":
                self._board.sync(day, news.impact)
        board = self._board
        board.seed(options.seed, self.book.revisions)
        if mode == "initial":
            board.anneal(Stop(options.effort * tuning.first_work * tuning.counted(len(day.tasks))), tuning.first)
        elif mode == "repair" and options.policy != "dispatcher" and news.impact:
            stop = Stop(seconds=options.deadline)
            repair(board, before, len(news.impact.jobs) + len(news.impact.resources), options.effort, stop)
            if stop.seconds_left() == 0:
                self.overruns += 1
                log.warning("a search was cut short at its deadline", extra={"station": day.scenario.station})
        return board
