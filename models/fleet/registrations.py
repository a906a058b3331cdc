"""What it means for a fleet that a message names a leg's aircraft."""

from ..common.aircraft import plain_registration
from ..common.events import LegReported
from ..common.plan import Amendment
from ..common.state import Impact, Pin
from .records import LiveLeg
from .state import FleetState

#: The actions of an ASM or an SSM that decide on the aircraft, as a report's remark begins with them.
_DECISIONS = "EQT", "CON", "RPL"


def take_registration(report: LegReported, state: FleetState, leg: LiveLeg) -> Impact:
    """After the rest of the report. For a leg that has left it is fact, and for any other a pin."""
    if not (named := str(report.attributes.get("tail") or "")) or leg.cancelled:
        return Impact()
    tail = next((name for name in state.aircraft if plain_registration(name) == plain_registration(named)), None)
    if tail is None:
        return Impact(notes=[f"a message says that {named} flies {leg.id}, but the fleet has no aircraft of that id"])
    if state.has_left(leg.id):
        has_moved = report.off_blocks or report.on_blocks or report.status == "diverted"
        return _flown_by(state, leg, tail) if has_moved else Impact()
    planned, pin = state.plan.placements.get(leg.id), state.pins.get(leg.id, Pin((), None))
    is_decided = (report.remark or "").startswith(_DECISIONS)
    # An estimate with the scheduled aircraft comes from a system that has not heard of our swap yet.
    if not is_decided and tail in (leg.source.aircraft, planned and planned.vehicle):
        return Impact()
    people = (name for name in pin.resources if name not in state.aircraft)
    state.pins[leg.id] = Pin((*people, tail), pin.start)
    return Impact({leg.id})


def _flown_by(state: FleetState, leg: LiveLeg, tail: str) -> Impact:
    """A leg that the aircraft was only presumed to be flying from the same airport has the other one instead."""
    flown = state.plan.placements[leg.id]
    if flown.vehicle == tail:
        return Impact()
    changes, notes = {leg.id: flown._replace(vehicle=tail)}, []
    for name, other in state.plan.route(tail):
        if not (state.has_left(name) and other.start < flown.end and flown.start < other.end):
            continue
        if other.location == flown.location and not state.legs[name].off_blocks:
            changes[name] = other._replace(vehicle=flown.vehicle)
            notes.append(f"{tail} flies {leg.id}, so {flown.vehicle} is taken to be flying {name}; report it if not")
        else:
            notes.append(f"a message says that {tail} flies {leg.id}, but it is on {name} too; check both")
    impact = Impact(set(changes), {tail, *flown.holders}, notes=notes)
    impact.overruled = {name: state.plan.placements[name] for name in changes}
    state.amend(Amendment(dict(changes)))
    return impact
