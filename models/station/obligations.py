"""What a revision of a station owes to its people."""

from collections.abc import Iterator, Sequence

from ..common.batch import EventBatch
from ..common.events import Event, StaffTakenIll
from ..common.minutes import Span
from ..common.obligations import Ledger, Terms, key_of
from ..common.plan import Placement
from ..common.revision import Change
from ..common.store import AppliedAmendment
from .events import (
    CallInRefused,
    OvertimeAnswered,
    RampClosed,
    RampReopened,
    ShiftCalled,
    TaskFinished,
    TaskOverrunning,
    TaskStarted,
)
from .expectations import told_start
from .roster import Resource
from .routes import call_time, walk
from .state import StationState

#: The minutes before a closure at which people are warned, so that they can reach shelter.
_TO_SHELTER = 10


def note_obligations(
    ledger: Ledger, state: StationState, batch: EventBatch, applied: AppliedAmendment, changes: Sequence[Change]
) -> None:
    """Enter the answers that a revision's events give, and then what it owes."""
    events = [event for event, _ in batch.accepted]
    for event in events:
        _hear(ledger, state, event)
    _owe_tasks(ledger, state, applied.replaced.placements | batch.impact.overruled, changes)
    shifts = [state.roster[name] for name in sorted({*applied.scope.resources, *state.questions})]
    for resource in (own for own in shifts if own.shift):
        _owe_calls(ledger, state, resource)
    if any(isinstance(event, RampClosed | RampReopened) for event in events):
        _amend_closures(ledger, state)
        shifts = list(state.roster.values())
    _owe_closures(ledger, state, shifts)
    for event in (event for event in events if isinstance(event, StaffTakenIll)):
        ledger.hear_own_illness(event, [own.id for own in state.roster.people[event.staff]])


def _hear(ledger: Ledger, state: StationState, event: Event) -> None:
    if isinstance(event, TaskStarted | TaskFinished | TaskOverrunning):
        placement = state.plan.placements.get(event.task)
        for _, shift in placement.staff if placement else ():
            call = ledger.get("call_in", shift)
            if call and not call.answer and not _shows_presence(state, event, shift):
                continue
            if (job := ledger.get("job", shift, event.task)) and job.kind == "job":
                ledger.answer(job, "reported", event)
            ledger.answer(ledger.get("call_in", shift), "reported", event)
    elif isinstance(event, ShiftCalled | CallInRefused):
        ledger.answer(ledger.get("call_in", event.shift), "yes" if isinstance(event, ShiftCalled) else "no", event)
    elif isinstance(event, OvertimeAnswered):
        ledger.answer(ledger.get("overtime", event.shift), "yes" if event.type == "overtime_agreed" else "no", event)
    else:
        ledger.hear(event)


def _shows_presence(state: StationState, event: TaskStarted | TaskFinished | TaskOverrunning, shift: str) -> bool:
    """A teammate's tap reports the planned team, so it does not show that a standby has come."""
    named = {name for team in (getattr(event, "staff", None) or {}).values() for name in team}
    own = state.roster[shift].shift
    is_alone = len(state.plan.placements[event.task].staff) == 1
    return is_alone or shift in named or bool(own and event.made_by == own.staff)


def _terms(placement: Placement, start: int) -> Terms:
    return Terms(start, start + placement.end - placement.start, placement.location, placement.vehicle)


def _owe_tasks(
    ledger: Ledger, state: StationState, published: dict[str, Placement | None], changes: Sequence[Change]
) -> None:
    messages = {(own.resource, own.task): own.change for own in changes}
    notice = None if state.dispatches else state.rules.near
    for shift, task in {**messages, **dict.fromkeys(_changed_quietly(ledger, state, published))}:
        if task not in state.tasks or not (shift in state.roster and state.roster[shift].shift):
            continue
        placement, change = state.plan.placements.get(task), messages.get((shift, task))
        old = published.get(task, placement)
        before = _terms(old, old.start) if old and old.role(shift) and change != "added" else None
        is_off_it = change == "removed" or not (placement and placement.role(shift))
        if placement is None or is_off_it or (_is_stopped(state, task, old) and placement.end <= state.now):
            ledger.tell(shift, task, None, before, notice)
        elif not state.has_begun(task):
            start = told_start(state, task) if task in state.awaiting_start else placement.start
            ledger.tell(shift, task, _terms(placement, start), before, notice)
        elif _is_stopped(state, task, old) or _is_resumed(ledger, state, shift, task):
            ledger.tell(shift, task, _terms(placement, placement.start), before, notice)


def _changed_quietly(
    ledger: Ledger, state: StationState, published: dict[str, Placement | None]
) -> Iterator[tuple[str, str]]:
    """Those who must hear of a task though no message says so.

    It has another vehicle, or it goes on after all, or it was presumed to be over and turns out to be
    unfinished or not theirs.
    """
    for task, old in sorted(published.items()):
        new = state.plan.placements.get(task)
        lost = (shift for _, shift in old.staff if not (new and new.role(shift))) if old and state.dispatches else ()
        yield from ((shift, task) for shift in lost if (last := ledger.get("job", shift, task)) and last.kind == "job")
        if not (old and new):
            continue
        if state.has_begun(task):
            is_stopped = _is_stopped(state, task, old)
            yield from (
                (shift, task) for _, shift in new.staff if is_stopped or _is_resumed(ledger, state, shift, task)
            )
        elif new.vehicle != old.vehicle:
            told = state.notices.told.get(task, ()) if state.dispatches else old.holders
            yield from ((shift, task) for _, shift in new.staff if shift in told)


def _is_stopped(state: StationState, task: str, old: Placement | None) -> bool:
    is_broken_off = task in state.jobs[state.tasks[task].job].broken_off
    return is_broken_off and old is not None and state.plan.placements[task].end < old.end


def _is_resumed(ledger: Ledger, state: StationState, shift: str, task: str) -> bool:
    """Whether someone who was told to stop, or to keep off, is on work that is under way."""
    last, end = ledger.get("job", shift, task), state.plan.placements[task].end
    if last is None or task in state.jobs[state.tasks[task].job].broken_off:
        return False
    return last.kind == "recall" and end > state.now


def _owe_calls(ledger: Ledger, state: StationState, resource: Resource) -> None:
    assert resource.shift
    name, asked = resource.id, state.questions.get(resource.id)
    if asked and asked.kind == "overtime":
        ledger.call("overtime", name, Terms(resource.stays_until, asked.time), asked.at)
    elif state.rules.ask_overtime:
        ledger.do_without("overtime", name, has_lapsed=resource.has_declined)
    if not resource.shift.standby or "answer to the call" in resource.known:
        return
    if asked and asked.kind == "call_in":
        ledger.call("call_in", name, Terms(asked.time, resource.end, resource.shift.base), asked.at)
    elif state.rules.ask_call_in or (first := next(walk(state, resource), None)) is None:
        ledger.do_without("call_in", name, has_lapsed=resource.is_staying_away)
    elif not has_heard_the_call(state, resource):
        due = min(call_time(state, resource) or first.leave_at, first.placement.start - (state.rules.dispatch or 0))
        ledger.call("call_in", name, Terms(first.leave_at, resource.end, resource.shift.base), due)


def has_heard_the_call(state: StationState, resource: Resource) -> bool:
    """Whether a standby shift is known to be coming. That the plan counts on it does not show that."""
    if "answer to the call" in resource.known:
        return not resource.is_staying_away
    if (call := state.obligations.get(key_of("call_in", resource.id))) and not call.is_needless:
        return call.answer is not None
    return any(task in state.reported for task, _ in state.plan.route(resource.id))


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for since, until in sorted(spans):
        if merged and since <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(until, merged[-1][1])
        else:
            merged.append((since, until))
    return merged


def _amend_closures(ledger: Ledger, state: StationState) -> None:
    """Whoever may have heard of a closure also hears when its end changes."""
    closures = dict(_merged(state.closures))
    for old in [own for own in ledger.records.values() if own.kind == "closure"]:
        # One that has been called off ends where it was to begin.
        terms = Terms(old.terms.start, closures.get(old.terms.start, old.terms.start))
        if terms == old.terms or max(terms.end, old.terms.end) <= state.now:
            continue
        is_part_of_another = any(since < terms.start < until for since, until in closures.items())
        if is_part_of_another or (old.known is None and not ledger.may_have_heard(old)):
            del ledger.records[old.key]
        else:
            ledger.owe("closure", str(old.shift), old.subject, terms, state.now, old.known)


def _owe_closures(ledger: Ledger, state: StationState, resources: Sequence[Resource]) -> None:
    """To everyone who is at the airport then."""
    for since, until in (own for own in _merged(state.closures) if own[1] > state.now):
        for resource in (own for own in resources if own.shift):
            is_new = ledger.get("closure", resource.id, str(since)) is None
            if is_new and _is_there(state, resource, max(since, state.now), until):
                due = max(since, resource.start) - _TO_SHELTER
                ledger.owe("closure", resource.id, str(since), Terms(since, until), due)


def _is_there(state: StationState, resource: Resource, since: int, until: int) -> bool:
    route = state.plan.route(resource.id)
    if resource.is_staying_away or (resource.is_uncalled and not (route and route[0][1].start < until)):
        return False
    first, last = max(since, resource.start), min(until, max(resource.end, route[-1][1].end if route else 0))
    return first < last and not any(away <= first and last <= back for away, back in resource.away)
