"""What a revision of a fleet owes to its crews. They are at home or at an outstation, so all of it is due at once."""

from collections.abc import Sequence

from ..common.batch import EventBatch
from ..common.events import BlocksReported, StaffAbsent, StaffTakenIll
from ..common.minutes import span
from ..common.obligations import Ledger, Obligation, Terms
from ..common.plan import Placement
from ..common.store import AppliedAmendment
from .state import FleetState


def note_obligations(
    ledger: Ledger, state: FleetState, batch: EventBatch, applied: AppliedAmendment, called: Sequence[str]
) -> None:
    """Enter the answers that a revision's events give, and then what it owes. `called` are the reserves it calls."""
    events = [event for event, _ in batch.accepted]
    for event in events:
        ledger.hear(event)
        if isinstance(event, StaffAbsent) and _misses_the_report(ledger.get("call_in", event.staff), event):
            ledger.answer(ledger.get("call_in", event.staff), "no", event)
    published = applied.replaced.placements | batch.impact.overruled
    for leg, old in sorted(published.items()):
        _owe_leg(ledger, state, leg, old)
    for event, impact in batch.accepted:
        left = (leg for leg in sorted(impact.jobs) if leg in state.legs and state.legs[leg].off_blocks)
        for leg in left if isinstance(event, BlocksReported) or event.type == "leg_reported" else ():
            for _, person in state.plan.placements[leg].staff:
                ledger.answer(ledger.get("job", person, leg), "reported", event)
                ledger.answer(ledger.get("call_in", person), "reported", event)
    for name in sorted(applied.scope.resources & state.called.keys()):
        _owe_call(ledger, state, name, is_new=name in called)
    for event in (event for event in events if isinstance(event, StaffTakenIll)):
        ledger.hear_own_illness(event, [event.staff])


def _misses_the_report(call: Obligation | None, absence: StaffAbsent) -> bool:
    since, until = span(absence.since or absence.at, absence.until)
    return call is not None and since <= call.terms.start < until


def _terms(placement: Placement | None, person: str) -> Terms | None:
    return Terms(placement.start, placement.end, placement.location) if placement and placement.role(person) else None


def _owe_leg(ledger: Ledger, state: FleetState, leg: str, old: Placement | None) -> None:
    new = state.plan.placements.get(leg)
    if new and state.has_left(leg):  # its crew is on board
        return
    for person in sorted({person for side in (old, new) if side for _, person in side.staff}):
        terms, before = _terms(new, person), _terms(old, person)
        if not (terms and before and terms.start == before.start):
            ledger.tell(person, leg, terms, before, None)


def _owe_call(ledger: Ledger, state: FleetState, name: str, is_new: bool) -> None:
    duties = [duty for duty in (state.duties or {}).get(name, ()) if duty.release > state.now]
    call, route = ledger.get("call_in", name), state.plan.route(name)
    if not route:
        ledger.do_without("call_in", name)
    elif duties and (is_new or (call and (call.is_needless or not call.answer))):
        ledger.call("call_in", name, Terms(duties[0].report, duties[0].release, route[0][1].location), state.now)
