"""The fleet planner: aircraft, flight crews and times for an airline's legs."""

import time
from dataclasses import replace

from ..models.day import Impact
from ..models.events import ProposalAnswered
from ..models.fleet.composing import contents, for_stations, standing
from ..models.fleet.day import Recovery
from ..models.fleet.logbook import FleetBook, FleetEntry
from ..models.fleet.proposals import as_proposal, separate
from ..models.logbook import News
from ..models.minutes import FOREVER, HOUR, moment
from ..models.revision import CallIn, Mode, Proposal, Revision
from ..optimizers.fleet.board import Board
from ..optimizers.fleet.fallback import safe_repair
from ..optimizers.fleet.search import Window, repair
from ..optimizers.stop import Stop
from .planner import Options, Planner, Reoptimisation, log

_MOST_PROPOSALS = 8


class FleetWindow(Reoptimisation):
    """A window on a planner of its own, and the cancellations and ferries that would then help."""

    def __init__(self, twin: "FleetPlanner", until: int) -> None:
        self._twin, self._until = twin, until
        self.recovery, self.proposals = Recovery({}, []), list[Proposal]()
        #: The revision and minute that it starts from, and the least that the day can cost from there.
        self.revisions, self.now, self.bound = twin.book.revisions, twin.now, 0

    def solve(self, stop: Stop) -> None:
        twin, day = self._twin, self._twin.book.day
        window = Window(twin.board(), day, self._until, twin.options.effort)
        self.recovery = window.solve(stop)
        self.bound = twin.book.ledger.settled(window.open_legs) + window.bound
        if not (day.rules.automatic or stop.is_over()):
            twin.publish(twin.book.take([], twin.now))
            window = Window(twin.board().copy(), day, self._until, twin.options.effort)
            window.board.price_as_automatic(day)
            window.anneal(stop)
            parts = separate(day, window.board.result(day))[: 2 * _MOST_PROPOSALS]
            priced = (self._price(f"p{self.revisions}-{n}", part) for n, part in enumerate(parts, 1))
            self.proposals = sorted(filter(None, priced), key=lambda proposal: -proposal.saving)[:_MOST_PROPOSALS]

    def _price(self, name: str, recovery: Recovery) -> Proposal | None:
        """By accepting it on a copy, with no more search."""
        trial, scenario = self._twin.fork(), self._twin.book.day.scenario
        trial.options, trial.book.day.proposals = replace(trial.options, policy="dispatcher"), {name: recovery}
        at = moment(trial.now, scenario.timezone)
        event = ProposalAnswered(
            id=f"{name}-yes", station=scenario.station, type="proposal_accepted", at=at, proposal=name
        )
        trial.repair([event], trial.now)
        saving = self._twin.book.ledger.cost().total - trial.book.ledger.cost().total
        return as_proposal(trial.book.day, event, recovery, saving) if saving > 0 else None


class FleetPlanner(Planner[FleetBook]):
    def __init__(self, book: FleetBook, options: Options) -> None:
        super().__init__(book, options)
        self._board: Board | None = None
        #: The legs that a window has found unflown. None brings a second one early, so the windows of a minute end.
        self._looked_into = set[str]()

    def fork(self) -> "FleetPlanner":
        twin = FleetPlanner(self.book.copy(), self.options)
        twin._board = self._board.copy() if self._board else None
        return twin

    def board(self, impact: Impact | None = None) -> Board:
        """The board, with the time and with what events have touched."""
        day, impact = self.book.day, impact or Impact()
        if self._board and self._board.knows(day, impact):
            self._board.sync(day, impact)
        else:
            self._board = Board(day)
        self._board.seed(self.options.seed, self.book.revisions)
        return self._board

    def first_plan(self) -> Revision:
        revision = super().first_plan()
        # The schedule may come disrupted, so the first event brings a window.
        self._window_at -= self.options.window_every
        return revision

    def _bearable(self) -> int | None:
        day = self.book.day
        hour = HOUR * day.costs.delay + day.rules.passengers * day.costs.passenger_hour
        return max(1, hour * len(day.legs) // 1000)

    def _awaits_proposal(self) -> bool:
        day = self.book.day
        unflown = (day.legs[name] for name in day.former.keys() - self._looked_into)
        return not day.rules.automatic and any(not leg.cancelled for leg in unflown)

    def _open_window(self, now: int) -> Reoptimisation:
        self._looked_into.update(self.book.day.former)
        twin = self.fork()
        twin.repair([], now)
        twin.book.day.now = now
        return FleetWindow(twin, now + self.options.window_ahead)

    def _close_window(self, solved: Reoptimisation, now: int, started: float) -> Revision | None:
        assert isinstance(solved, FleetWindow)
        book, day = self.book, self.book.day
        is_current = solved.revisions == book.revisions and solved.now == max(now, self.now)
        news = book.take([], now)
        self.board(news.impact).adopt(day, solved.recovery)
        revision = self._revise(news, "reoptimise", started)
        proposals = [proposal for proposal in solved.proposals if not any(map(day.has_left, proposal.cancels))]
        book.propose(proposals)
        # Events that came meanwhile may have made the day cheaper than the bound.
        return revision.model_copy(update={"proposals": proposals, "bound": solved.bound if is_current else None})

    def publish(self, news: News) -> Revision:
        """Enter the board as it stands."""
        return self._revise(news, "reoptimise", time.perf_counter())

    def _revise(self, news: News, mode: Mode, started: float) -> Revision:
        book, day = self.book, self.book.day
        number, known = book.revisions, len(day.legs)
        entry = self._searched(news, mode) if self.searches else None
        fallback = entry is None
        self.retry_at = day.now + 1 if fallback and news else FOREVER
        entry = entry or safe_repair(book, news)
        ferries = [day.legs[name].source for name in list(day.legs)[known:]]
        if fallback or ferries:
            self._board = None
        # A departure's message tells of the aircraft that comes for it, so it changes with any leg before it.
        followers = (leg for name in entry.scope.resources for leg, _ in day.plan.route(name))
        touched = [*entry.scope.jobs, *followers] if day.scenario.stations else []
        messages = self._messages(news, touched, lambda name: for_stations(day, name))
        called, at = book.close(entry), moment(day.now, day.scenario.timezone)
        return Revision(
            station=day.scenario.station,
            revision=number,
            at=at,
            mode=mode,
            ferries=ferries,
            call_ins=[CallIn(shift=name, call_at=at) for name in called],
            messages=messages,
            cost=book.ledger.cost(),
            fallback=fallback,
            **contents(day, news, entry, first=number == 0),
            **standing(book),
            elapsed_ms=round((time.perf_counter() - started) * 1000, 2),
        )

    def _searched(self, news: News, mode: Mode) -> FleetEntry | None:
        """Amend the plan with the search's result. None, and nothing changed, if it failed or broke a rule."""
        day, context = self.book.day, {"station": self.book.day.scenario.station}
        try:
            board = self._board if mode == "reoptimise" and self._board else self._search(news, mode)
            recovery = board.result(day, news.impact.jobs)
        except Exception:
            log.exception("the search failed; a safe repair goes out", extra=context)
            return None
        entry = self.book.amend(news, recovery)
        if entry.faults:
            log.error("the search broke a rule (%s); a safe repair goes out", entry.faults[0], extra=context)
            self.book.undo(recovery, entry)
            return None
        if not recovery.ferries:
            board.note_published(day, recovery.placements)
        return entry

    def _search(self, news: News, mode: Mode) -> Board:
        day, options, old = self.book.day, self.options, self._board
        before = old.tables.legs["cost"].copy() if old else 0
        board = self.board(news.impact)
        for recovery in day.accepted:
            board.impose(day, recovery)
        board.mend()
        if options.policy != "dispatcher" and news.impact:
            stop = Stop(seconds=options.deadline if mode == "repair" else None)
            repair(board, day, before if board is old else 0, options.effort * (10 if mode == "initial" else 1), stop)
            self._count_overrun(stop)
        return board
