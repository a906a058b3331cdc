"""A station's state, its cost and its revision number, advanced one revision at a time."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from ..common.batch import EventBatch, apply_events
from ..common.events import Event
from ..common.fields import Kind
from ..common.minutes import minute
from ..common.obligations import Ledger
from ..common.outbox import Outbox
from ..common.outcome import Fault
from ..common.plan import Amendment, CounterAllocation, Placement
from ..common.revision import Change, Proposal, Revision
from ..common.state import Impact
from ..common.store import AppliedAmendment, order_faults, placement_of
from . import consent, dispatch, retirement, silence
from .checker import check, reach, unheld_pins
from .consequences import draw_consequences
from .cost import StationCostTracker
from .counters import layout
from .handlers import apply_event
from .handlers.common import Handler, apply
from .obligations import note_obligations
from .presumption import reconsider
from .readiness import blockers
from .refusals import proposed_change
from .routes import note_walks
from .state import StationState

_PROPOSALS_KEPT = 50


class StationStore:
    """The `PlanStore` of a station."""

    kind: ClassVar[Kind] = "station"

    def __init__(self, state: StationState) -> None:
        self.state, self.tracker = state, StationCostTracker(state)
        #: The number of the next revision.
        self.revisions = self.first = 0
        self.outbox = Outbox()
        #: For a follower that needs neither the running cost nor the obligations. No plan depends on those.
        self.keeps_only_the_plan = False

    def copy(self) -> "StationStore":
        twin = StationStore(self.state.copy())
        twin.tracker = self.tracker.copy(twin.state)
        twin.outbox = self.outbox.copy()
        twin.revisions, twin.first = self.revisions, self.first
        return twin

    def take(self, events: Iterable[Event], now: int) -> EventBatch:
        """Move to `now` and apply events."""
        events = list(events)
        batch = self.apply_events(events, now, apply)
        if batch or not events:  # void events move no clock
            draw_consequences(self.state, batch.impact)
        dispatch.note_named(self.state, batch)
        return batch

    def try_out(self, events: Iterable[Event], now: int) -> EventBatch:
        return self.copy().apply_events(events, now, apply)

    def apply_events(self, events: Iterable[Event], now: int, handler: Handler) -> EventBatch:
        """The first part of `take`, which is all that an earlier release did."""
        state = self.state
        batch = EventBatch(state.advance(now))
        dispatch.reopen_untold(state, batch.impact)
        for name in sorted(batch.impact.jobs):
            reconsider(state, name, batch.impact)
        for name in batch.impact.resources:
            state.keep_breaks_possible(state.roster[name])
        if self.revisions == self.first:
            batch.impact.add(Impact(set(state.jobs), set(state.roster), notes=state.first_notes))
        return apply_events(batch, events, lambda event: apply_event(state, event, handler))

    def amend(self, batch: EventBatch, amendment: Amendment, is_checked: bool = False) -> AppliedAmendment:
        """Change the plan and check it. `state.amend(applied.replaced)` takes the change back."""
        state = self.state
        for task, new in amendment.placements.items():
            if new != state.plan.placements.get(task):
                note_walks(state, task)
        replaced = state.amend(amendment)
        scope = reach(state, batch.impact, replaced)
        return AppliedAmendment(replaced, scope, [] if is_checked else check(state, batch.impact, scope, replaced))

    def price(self, applied: AppliedAmendment) -> None:
        if self.keeps_only_the_plan:
            return
        self.tracker.update(applied.scope)
        if self.revisions != self.first:
            self.tracker.charge_changes(applied.replaced)

    def tell(
        self, tasks: list[str], changes: list[Change], starts: dict[str, int], published: dict[str, Placement | None]
    ) -> tuple[list[str], list[Fault]]:
        """Enter what people hear of `tasks` under dispatch. Returns those whose status has changed, and any faults."""
        messages, recalls, faults = dispatch.record(self.state, changes, starts, published)
        if self.state.rules.reports:
            dispatch.await_starts(self.state, tasks)
        self.tracker.charge("messages", messages)
        self.tracker.charge("recall", recalls)
        faults += dispatch.check(self.state, tasks)
        return dispatch.schedule(self.state, tasks), faults

    def note_withheld(self, applied: AppliedAmendment) -> list[str]:
        """Find the work that must not be told yet, and put the questions for it. Returns as `note_blocked`."""
        if self.state.rules.asks:
            consent.ask(self.state, applied.scope.resources)
        return self.note_blocked(applied.scope.jobs)

    def note_proposals(self, proposals: Sequence[Proposal]) -> None:
        """So that one can be refused by its id, even once it has been replaced."""
        proposed = self.state.proposed
        proposed |= {proposal.id: [proposed_change(event) for event in proposal.events] for proposal in proposals}
        for name in sorted(proposed, key=lambda name: name.rpartition("-")[2])[:-_PROPOSALS_KEPT]:
            del proposed[name]

    def note_blocked(self, jobs: Iterable[str]) -> list[str]:
        """Returns the assigned tasks of these jobs that wait for other uncovered work than was last published."""
        state, changed = self.state, []
        for job in jobs if state.uncovered or state.blocked else ():
            for task, waits_for in blockers(state, job).items():
                if waits_for != state.blocked.pop(task, []) and task in state.plan.placements:
                    changed.append(task)
                state.blocked.update({task: waits_for} if waits_for else {})
        return changed

    def close(self, batch: EventBatch, applied: AppliedAmendment, changes: Sequence[Change]) -> retirement.Retired:
        """End a revision, whose messages are `changes`."""
        state, retired = self.state, retirement.Retired([], [], [])
        ledger = Ledger(state.obligations, self.revisions, state.now)
        if not self.keeps_only_the_plan:
            note_obligations(ledger, state, batch, applied, changes)
        self.revisions, state.warm_start = self.revisions + 1, Amendment()
        state.reworked, state.first_notes = set(), []
        state.noted = [*state.noted, *batch.impact.notes] if batch.impact.notes else state.noted
        if state.rules.reports:
            silence.close_review(state)
        if retirement.is_due(state, [event for event, _ in batch.accepted]):
            retired = retirement.retire(state, self.tracker)
            self.outbox.forget(retired.jobs)
        ledger.sweep(state.roster, has_retired=any(retired))
        return retired

    def enter(self, batch: EventBatch, revision: Revision, is_checked: bool = False) -> AppliedAmendment:
        """Enter a revision that was made elsewhere, after its events."""
        state = self.state
        faults = order_faults(self, batch, revision)
        applied = self.amend(batch, self._read(revision, faults), is_checked)
        self.price(applied)
        unblocked = self.note_withheld(applied)
        if state.dispatches:
            named = (change.task for change in revision.changes if change.task in state.tasks)
            tasks = sorted({*dispatch.to_review(state, batch, applied), *named, *unblocked})
            starts = {own.task: minute(own.start) for own in revision.assignments}
            published = applied.replaced.placements | batch.impact.overruled
            faults += self.tell(tasks, revision.changes, starts, published)[1]
        faults += dispatch.misstated(state, revision.assignments)
        self.note_proposals(revision.proposals)
        self.outbox.note(revision.messages)
        self.close(batch, applied, revision.changes)
        for task in sorted(state.uncovered ^ {entry.task for entry in revision.uncovered})[:3]:
            faults.append(Fault("whole", task, "is wrongly in, or missing from, the uncovered list"))
        for task in set(unheld_pins(state)) - {conflict.task for conflict in revision.conflicts}:
            faults.append(Fault("pin", task, "is not as pinned, and no conflict says so"))
        return applied._replace(faults=faults + applied.faults)

    def overdue(self, now: int) -> list[Fault]:
        return dispatch.overdue(self.state, now)

    def _read(self, revision: Revision, faults: list[Fault]) -> Amendment:
        state, amendment = self.state, Amendment()
        changes = dict.fromkeys(revision.removed) | {a.task: placement_of(a) for a in revision.assignments}
        for task, new in changes.items():
            if task not in state.tasks:
                faults.append(Fault("whole", task, "is no task of this day"))
            elif new and not (
                {new.location, new.end_location} <= state.places.keys() and state.roster.keys() >= set(new.holders)
            ):
                faults.append(Fault("whole", task, "has an unknown place, shift or vehicle"))
            else:
                amendment.placements[task] = new
        for rest in revision.breaks:
            if rest.shift in state.roster:
                amendment.breaks[rest.shift, rest.index] = minute(rest.start) if rest.start else None
            else:
                faults.append(Fault("breaks", rest.shift, "is no shift of this day"))
        positions = {name: at for at, name in enumerate(layout(state.hall))} if state.hall and revision.counters else {}
        for entry in revision.counters:
            runs = [[positions.get(name, -len(positions)) for name in period.counters] for period in entry.periods]
            if not state.hall or any(run and run != list(range(run[0], run[0] + len(run))) for run in runs):
                faults.append(
                    Fault("counters", entry.flight, "has counters that are not adjacent in this station's hall")
                )
            else:
                stay = runs and CounterAllocation(
                    minute(entry.periods[0].start), tuple((run[0] if run else 0, len(run)) for run in runs)
                )
                amendment.counters[entry.flight] = stay or None
        return amendment
