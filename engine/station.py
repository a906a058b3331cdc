"""The station planner: shifts and vehicles for an airport's tasks."""

import time
from collections.abc import Iterable

from ..models.common.batch import EventBatch
from ..models.common.changes import changes, with_causes
from ..models.common.events import Event
from ..models.common.minutes import FOREVER, moment
from ..models.common.plan import Amendment
from ..models.common.revision import Change, Mode, Proposal, Revision
from ..models.common.state import Impact
from ..models.common.store import AppliedAmendment
from ..models.station import dispatch
from ..models.station.events import ScheduleExtended
from ..models.station.readiness import firm_from, for_fleet
from ..models.station.refusals import is_refused
from ..models.station.revision_builder import RevisionBuilder
from ..models.station.scenario import Scenario
from ..models.station.stands import all_clashes
from ..models.station.state import StationState
from ..models.station.store import StationStore
from ..optimizers.common.stop import Stop
from ..optimizers.station import allocator
from ..optimizers.station.amendments import amendment_of
from ..optimizers.station.blocking import hold_blocked
from ..optimizers.station.fallback import safe_repair
from ..optimizers.station.proposals import propose, shortages
from ..optimizers.station.reoptimisation import Reoptimisation
from ..optimizers.station.repair import repair
from ..optimizers.station.search_state import SearchState
from ..optimizers.station.stand_proposals import propose_stands
from ..optimizers.station.tuning import Tuning
from .planner import BasePlanner, Memory, Options, ReoptimisationJob, log

#: Live, a search in idle time may do this many times the work of one in a replay.
_IDLE_EFFORT = 10
_A_DAYS_TASKS = 200


class StationReoptimisation(ReoptimisationJob):
    """A reoptimisation, and the proposals for any shortage or clash of stands. Any thread may solve it."""

    def __init__(self, reoptimisation: Reoptimisation, short: set[str], twin: "StationPlanner | None") -> None:
        self.reoptimisation, self._short, self._twin = reoptimisation, short, twin
        self.proposals: list[Proposal] = []

    def solve(self, stop: Stop) -> None:
        self.reoptimisation.solve(stop)
        if (twin := self._twin) and not stop.is_over():

            def suppose(events: list[Event]) -> StationStore:
                (trial := twin.fork()).repair(events, twin.now, always=True)
                return trial.store

            state = twin.store.state
            self.proposals = propose(state, self._short, suppose) if self._short else []
            self.proposals += propose_stands(state, suppose) if state.rules.own_stands else []


class DraftImprovement(StationReoptimisation):
    """A short search of the draft, in time that would otherwise be idle."""

    yields = True

    def __init__(self, reoptimisation: Reoptimisation) -> None:
        super().__init__(reoptimisation, set(), None)

    def solve(self, stop: Stop) -> None:
        self.reoptimisation.improve(stop)


class StationPlanner(BasePlanner[StationStore]):
    """Keeps the search state in step with the store, and publishes what the search finds once it is checked."""

    def __init__(self, store: StationStore, options: Options, tuning: Tuning | None = None) -> None:
        super().__init__(store, options)
        self.tuning, self._builder = tuning or Tuning.of(store.state.rules), RevisionBuilder()
        if self._allocates:
            self.tuning = allocator.tuning_for(store.state.rules)
        #: The minute of the last search in idle time, and the number of revisions by then.
        self._improved_at, self._improved_after = self.now, 0
        #: Those of the last full reoptimisation, which the short ones repeat.
        self._proposals: list[Proposal] = []
        #: The flights of each clash of the station's own stands, and what `_to_look_into` was at the last proposals.
        self._clashes = [clash.flights for clash in all_clashes(store.state)] if store.state.rules.own_stands else []
        self._looked_into: list[str] = []
        self._search: SearchState | None = None
        self._allocate_at = allocator.next_review(store.state) if self._allocates else FOREVER
        self._holds: dict[str, int] = {}
        self._review_holds(store.state.jobs)

    @classmethod
    def start(
        cls, scenario: Scenario, options: Options, tuning: Tuning | None = None
    ) -> tuple["StationPlanner", Revision]:
        """A planner, and its first plan at the scenario's start."""
        planner = cls(StationStore(StationState(scenario)), options, tuning)
        return planner, planner.first_plan()

    @property
    def _allocates(self) -> bool:
        return self.options.policy == "allocator"

    @property
    def works_by_the_clock(self) -> bool:
        return self.store.state.dispatches or self._allocates

    def _next_own_review(self) -> int:
        return min(super()._next_own_review(), self._allocate_at, *self._holds.values())

    def _review_holds(self, jobs: Iterable[str]) -> set[str]:
        """Note which of these flights have a hold that their fleet will hear of only later. Returns those now due."""
        state, holds = self.store.state, self._holds
        for name in jobs if state.dispatches else ():
            holds.pop(name, None)
            if (job := state.jobs[name]).fleet and (due := firm_from(state, job)) > state.now:
                holds[name] = due
        return {name for name in list(holds) if holds[name] <= state.now and holds.pop(name)}

    def fork(self) -> "StationPlanner":
        twin = StationPlanner(self.store.copy(), self.options, self.tuning)
        twin._search, twin._builder = self._search.copy() if self._search else None, self._builder.copy()
        return twin

    def memory(self) -> Memory:
        own = {
            "has_search": self._search is not None,
            "improved_at": self._improved_at,
            "improved_after": self._improved_after,
            "proposals": self._proposals,
            "looked_into": self._looked_into,
            "uncovered": list(self._builder.uncovered.values()),
        }
        return super().memory().model_copy(update=own)

    def recall(self, memory: Memory) -> None:
        super().recall(memory)
        self._improved_at, self._improved_after = memory.improved_at, memory.improved_after
        self._proposals, self._looked_into = memory.proposals, memory.looked_into
        self._builder.uncovered = {entry.task: entry for entry in memory.uncovered}
        if memory.has_search:
            self._search = self.search_state()

    def search_state(self) -> SearchState:
        """A search state of the published plan. Where the planner has none, one is loaded for the caller alone."""
        return self._search or SearchState(self.store.state, self.tuning, Impact(), self._allocates)

    def _damage_unit(self) -> int | None:
        state = self.store.state
        unit = max(state.costs.change_near, 1) if not state.dispatches else max(state.costs.recall, 1)
        return unit * max(1, len(state.roster) // 300) if self._search else None

    def _to_look_into(self) -> list[str]:
        """Each new clash or refusal changes it."""
        return [*sorted(" ".join(flights) for flights in self._clashes), *self.store.state.refused[-1:]]

    def _awaits_proposal(self) -> bool:
        return self._search is not None and self._to_look_into() != self._looked_into

    def reoptimisation_is_due(self, now: int, *, is_idle: bool = False) -> bool:
        if super().reoptimisation_is_due(now):
            return True
        if self.options.policy != "reoptimise" or not (self.tuning.idle_work and self._search):
            return False
        if is_idle:
            return now > self._improved_at or self.store.revisions > self._improved_after
        return now >= self._improved_at + self.tuning.idle_every

    def start_reoptimisation(self, now: int, *, is_idle: bool = False) -> ReoptimisationJob:
        """One of the coming hours, if that is due. Otherwise a short one of the draft that is about to be told."""
        if not self.tuning.idle_work or super().reoptimisation_is_due(now):
            return super().start_reoptimisation(now)
        now, effort = max(now, self.now), self.options.effort * (_IDLE_EFFORT if is_idle else 1)
        self._improved_at, self._improved_after = now, self.store.revisions
        seed = self.options.seed * 1_000_003 + self.store.revisions
        return DraftImprovement(Reoptimisation(self._synced(), now, now + self.tuning.idle_ahead, effort, seed))

    def _synced(self) -> SearchState:
        """The search state, with whom the revisions since its last search have told."""
        search = self.search_state()
        if self.works_by_the_clock:
            search.sync(self.store.state, Impact())
        return search

    def _start_reoptimisation(self, now: int) -> ReoptimisationJob:
        options = self.options
        seed = options.seed * 1_000_003 + self.store.revisions
        reoptimisation = Reoptimisation(self._synced(), now, now + options.window_ahead, options.effort, seed)
        short, twin = shortages(self.store.state, now + options.window_ahead), None
        self._looked_into = self._to_look_into()
        if short or self._clashes:
            (twin := self.fork()).repair([], now, always=True)
        return StationReoptimisation(reoptimisation, short, twin)

    def _finish_reoptimisation(self, solved: ReoptimisationJob, now: int, started: float) -> Revision | None:
        assert isinstance(solved, StationReoptimisation)
        state, search = self.store.state, self._search
        if search is None:
            return None
        batch = self.store.take([], now)
        search.sync(state, batch.impact)
        is_better = solved.reoptimisation.carry_over(search, state.now) or search.changed_rows()
        # After a refusal, a revision goes out even if there is nothing else to propose, and so ends the old proposal.
        is_withdrawn = not solved.yields and any(own.clash or is_refused(state, own) for own in self._proposals)
        if is_better or solved.proposals or is_withdrawn or batch:
            revision = self._revise(batch, "reoptimise", started)
            self._proposals = self._proposals if solved.yields else solved.proposals
            self._improved_after += self._improved_after == revision.revision  # its own result is no news
            self.store.note_proposals(standing := self._standing_proposals())
            return revision.model_copy(update={"proposals": standing})
        search.publish()
        return None

    def _standing_proposals(self) -> list[Proposal]:
        short = shortages(self.store.state, FOREVER) if self._proposals else set()
        wanted = (own for own in self._proposals if short.intersection(own.tasks) or own.clash in self._clashes)
        return [proposal for proposal in wanted if not is_refused(self.store.state, proposal)]

    def _revise(self, batch: EventBatch, mode: Mode, started: float) -> Revision:
        store, state = self.store, self.store.state
        number = store.revisions
        if batch.impact.is_amended:
            self._search, self._builder = None, RevisionBuilder()
            self.tuning = allocator.tuning_for(state.rules) if self._allocates else Tuning.of(state.rules)
        elif self._search and not self._search.can_follow(state, batch.impact):
            self._search = None
        for note in batch.impact.notes:
            log.info("%s", note, extra={"station": state.scenario.station})
        is_due = bool(batch) or mode != "repair" or state.now >= min(self.retry_at, self._allocate_at)
        if state.dispatches and not is_due:  # it only tells people
            applied, fallback = AppliedAmendment(Amendment(), Impact(), []), False
        else:
            found = self._amend_by_search(batch, mode) if self.searches else None
            self.retry_at = state.now + 1 if found is None and batch else FOREVER
            fallback = found is None
            applied = found or safe_repair(store, batch)
            self._allocate_at = allocator.next_review(state) if self._allocates else FOREVER
        store.price(applied)
        told, restated = self._tell(batch, applied, store.note_withheld(applied))
        contents = self._builder.contents(state, batch, applied, restated, first=number == store.first)
        messages = self._messages(
            batch, applied.scope.jobs | self._review_holds(applied.scope.jobs), lambda name: for_fleet(state, name)
        )
        retired = store.close(batch, applied, told)
        if fallback or any(retired):
            self._search = None
        standing = self._builder.standing(state, batch, applied.scope, state.now if self._allocates else FOREVER)
        warnings = standing["warnings"] if state.rules.own_stands else ()
        self._clashes = [alert.subjects for alert in warnings if alert.kind == "stand_clash"]
        self._disturbed |= self._awaits_proposal()
        return Revision(
            station=state.scenario.station,
            revision=number,
            at=moment(state.now, state.scenario.timezone),
            mode=mode,
            retired=retired.tasks,
            retired_flights=retired.jobs,
            retired_shifts=retired.shifts,
            cost=store.tracker.cost(),
            fallback=fallback,
            messages=messages,
            changes=told,
            **contents,
            **standing,
            elapsed_ms=round((time.perf_counter() - started) * 1000, 2),
        )

    def _tell(self, batch: EventBatch, applied: AppliedAmendment, blocked: list[str]) -> tuple[list[Change], list[str]]:
        """What people must hear, and the tasks whose status has changed. What holds the `blocked` ones has changed."""
        state, published = self.store.state, applied.replaced.placements | batch.impact.overruled

        def job_of(task: str) -> str:
            return state.tasks[task].job

        if not state.dispatches:
            is_first = self.store.revisions == self.store.first
            return [] if is_first else list(changes(state.plan, batch, published, job_of)), blocked
        tasks = sorted({*dispatch.to_review(state, batch, applied), *blocked})
        starts = dispatch.starts_to_tell(state, tasks)
        tasks = sorted({*tasks, *starts})
        tellings = list(dispatch.decide(state, batch, tasks, starts, published))
        told = with_causes(tellings, state.plan, batch, published, job_of)
        restated, faults = self.store.tell(tasks, told, starts, published)
        restated += [change.task for change in told if state.rules.reports]
        if faults:
            raise RuntimeError(f"the messages break a rule: {faults[0]}")
        return told, restated + blocked

    def _amend_by_search(self, batch: EventBatch, mode: Mode) -> AppliedAmendment | None:
        """Amend the plan with the search's result. None, and nothing changed, if it failed or broke a rule."""
        state, context = self.store.state, {"station": self.store.state.scenario.station}
        try:
            search = self._run_search(batch, mode)
            hold_blocked(search, state)
            amendment = amendment_of(search, state)
            if state.hall:
                from ..optimizers.station.counter_repair import repair_counters  # which compiles on first use

                amendment.counters = repair_counters(state, self.options.seed, mode == "initial")
        except Exception:
            log.exception("the search failed; a safe repair goes out", extra=context)
        else:
            applied = self.store.amend(batch, amendment)
            if not applied.faults:
                search.publish()
                return applied
            log.error("the search broke a rule (%s); a safe repair goes out", applied.faults[0], extra=context)
            state.amend(applied.replaced)
        return None

    def _run_search(self, batch: EventBatch, mode: Mode) -> SearchState:
        state, options, tuning = self.store.state, self.options, self.tuning
        if self._allocates:  # it would never look at such a draft again, whatever became of its flight
            state.warm_start = Amendment()
        if self._search is None:
            self._search = SearchState(state, tuning, None if mode == "initial" else batch.impact, self._allocates)
            before = self._search.cost
        else:
            before = self._search.cost
            if mode == "repair":
                self._search.sync(state, batch.impact)
        search = self._search
        hold_blocked(search, state, only=state.blocked)  # the search may yet cover what has only just been lost
        search.seed(options.seed, self.store.revisions)
        if self._allocates:
            allocator.allocate(search, state)
        elif mode == "initial":
            search.anneal(Stop(options.effort * tuning.first_work * tuning.counted(len(state.tasks))), tuning.first)
        elif mode == "repair" and options.policy != "dispatcher" and batch.impact:
            added = (event for event, _ in batch.accepted if isinstance(event, ScheduleExtended))
            if (tasks := sum(len(state.tasks_of[job.id]) for e in added for job in e.flights)) >= _A_DAYS_TASKS:
                # A new day gets a share of a first plan's search, which no deadline for repairs can hold.
                work = options.effort * tuning.first_work * tuning.counted(tasks) / 2
                search.anneal(Stop(work, seconds=options.deadline and 10 * options.deadline), tuning.repair)
            stop = Stop(seconds=options.deadline)
            repair(search, before, len(batch.impact.jobs) + len(batch.impact.resources), options.effort, stop)
            self._count_overrun(stop)
        return search
