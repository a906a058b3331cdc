"""The station planner: shifts and vehicles for an airport's tasks."""

import time

from ..models.composing import Composer
from ..models.day import Day, Impact
from ..models.events import Event
from ..models.logbook import Entry, Logbook, News
from ..models.minutes import FOREVER, moment
from ..models.readiness import for_fleet
from ..models.revision import Mode, Proposal, Revision
from ..models.scenario import Scenario
from ..optimizers.station.board import Board
from ..optimizers.station.fallback import safe_repair
from ..optimizers.station.repair import repair
from ..optimizers.station.tuning import Tuning
from ..optimizers.station.window import Window
from ..optimizers.stop import Stop
from .planner import Options, Planner, Reoptimisation, log
from .proposals import propose, shortages


class StationWindow(Reoptimisation):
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


class StationPlanner(Planner[Logbook]):
    def __init__(self, book: Logbook, options: Options, tuning: Tuning | None = None) -> None:
        super().__init__(book, options)
        self.tuning, self._composer = tuning or Tuning(), Composer()
        self._board: Board | None = None

    @classmethod
    def start(
        cls, scenario: Scenario, options: Options, tuning: Tuning | None = None
    ) -> tuple["StationPlanner", Revision]:
        """A planner, and its first plan at the scenario's start."""
        planner = cls(Logbook(Day(scenario)), options, tuning)
        return planner, planner.first_plan()

    def fork(self) -> "StationPlanner":
        twin = StationPlanner(self.book.copy(), self.options, self.tuning)
        twin._board, twin._composer = self._board.copy() if self._board else None, self._composer.copy()
        return twin

    def board(self) -> Board:
        """A board of the published plan. After a restart or a retirement it is loaded for the caller alone."""
        return self._board or Board(self.book.day, self.tuning, Impact())

    def _bearable(self) -> int | None:
        day = self.book.day
        return max(day.costs.change_near, 1) * max(1, len(day.roster) // 300) if self._board else None

    def _open_window(self, now: int) -> Reoptimisation:
        options = self.options
        seed = options.seed * 1_000_003 + self.book.revisions
        window = Window(self.board(), now, now + options.window_ahead, options.effort, seed)
        short, twin = shortages(self.book.day, now + options.window_ahead), None
        if short:
            (twin := self.fork()).repair([], now, always=True)
        return StationWindow(window, short, twin)

    def _close_window(self, solved: Reoptimisation, now: int, started: float) -> Revision | None:
        assert isinstance(solved, StationWindow)
        day, board = self.book.day, self._board
        if board is None:
            return None
        news = self.book.take([], now)
        board.sync(day, news.impact)
        is_better = solved.window.carry_over(board, day.now) or board.changed_rows()
        if is_better or solved.proposals:
            revision, short = self._revise(news, "reoptimise", started), shortages(day, FOREVER)
            standing = [proposal for proposal in solved.proposals if short.intersection(proposal.tasks)]
            return revision.model_copy(update={"proposals": standing})
        board.publish()
        return None

    def _revise(self, news: News, mode: Mode, started: float) -> Revision:
        book, day = self.book, self.book.day
        number = book.revisions
        entry = self._searched(news, mode) if self.searches else None
        fallback = entry is None
        self.retry_at = day.now + 1 if fallback and news else FOREVER
        entry = entry or safe_repair(book, news)
        book.price(entry)
        contents = self._composer.contents(day, news, entry, first=number == 0)
        messages = self._messages(news, entry.scope.jobs, lambda name: for_fleet(day, name))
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
            messages=messages,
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
            self._count_overrun(stop)
        return board
