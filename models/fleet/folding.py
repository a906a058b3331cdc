"""How each event changes a fleet's day. An event is applied whole, or refused with nothing changed."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from functools import singledispatch

from .. import events as e
from ..day import Impact, Pin
from ..errors import FieldError, require_unique, unknown
from ..folding.common import newer, require_new
from ..minutes import DAY, cut_short, minute, moment, span
from ..plan import Amendment, Placement
from .day import REACH, FleetDay, Limit, LiveLeg
from .duties import limits_of
from .scenario import DEADHEAD, Leg

#: The minutes from an alternate to the destination, where nothing tells the distance.
_ONWARD = 45


def fold(day: FleetDay, event: e.Event) -> Impact:
    """Apply an event at the day's `now`, or raise `InputError`."""
    require_new(event, day.scenario.station, day.seen)
    for name in "at", "departure", "arrival", "time", "start", "next_info":
        time = getattr(event, name, None)
        if isinstance(time, datetime) and abs(minute(time) - minute(day.scenario.start)) > REACH - 2 * DAY:
            raise FieldError(name, time, "it is more than five days from the fleet's start; correct it")
    impact = _apply(event, day)
    day.seen[event.id] = day.now
    return impact


@singledispatch
def _apply(event: e.Event, day: FleetDay) -> Impact:
    raise FieldError("type", event.type, f"{day.scenario.station} is a fleet; send this to a station")


def _leg(day: FleetDay, field: str, name: str) -> LiveLeg:
    if name not in day.legs:
        raise unknown(field, name, "leg", day.legs)
    return day.legs[name]


def _waiting(day: FleetDay, field: str, name: str) -> LiveLeg:
    leg = _leg(day, field, name)
    if day.has_left(name):
        left = day.clock(day.plan.placements[name].start)
        raise FieldError(field, name, f"it left at {left}; if that is wrong, send its flight_off_blocks when it leaves")
    return leg


def _put(day: FleetDay, leg: LiveLeg, actual: Placement | None = None) -> Impact:
    """`actual` is what has happened in fact, whatever the plan says."""
    day.legs[leg.id], impact = leg, Impact({leg.id})
    if actual:
        impact.overruled[leg.id] = day.plan.placements.get(leg.id)
        day.amend(Amendment({leg.id: actual}))
    return impact


def _land(day: FleetDay, leg: LiveLeg, field: str, arrival: int) -> Impact:
    """A new arrival for a leg that has left."""
    flown = day.plan.placements[leg.id]
    if not 0 < arrival - flown.start <= DAY:
        value = moment(arrival, day.scenario.timezone)
        raise FieldError(field, value, f"give a time within a day after its departure at {day.clock(flown.start)}")
    return _put(day, replace(leg, block=arrival - flown.start), flown._replace(end=arrival))


def _airborne(day: FleetDay, event: e.FlightEvent) -> LiveLeg:
    leg = _leg(day, "flight", event.flight)
    if not day.has_left(leg.id) or leg.on_blocks:
        raise FieldError("flight", leg.id, "it is not in the air; send its flight_off_blocks first, if it has left")
    return leg


@_apply.register
def _update(event: e.FlightUpdated, day: FleetDay) -> Impact:
    leg = _leg(day, "flight", event.flight)
    if event.arrival and day.has_left(leg.id):
        leg = replace(_airborne(day, event), known=newer(leg.known, event, ["arrival"]))
        return _land(day, leg, "arrival", minute(event.arrival))
    if event.type == "flight_updated" and not (event.arrival or event.departure):
        return Impact()  # such as a new stand, which is the station's business
    leg = replace(
        _waiting(day, "flight", leg.id), known=newer(leg.known, event, ["departure"]), held=False, stood=day.now
    )
    if event.departure and event.arrival:
        if not 0 < (block := minute(event.arrival) - minute(event.departure)) <= DAY:
            raise FieldError("arrival", event.arrival, "it must be from a minute to a day after the departure")
        leg = replace(leg, block=block)
    if told := (event.departure and minute(event.departure)) or (event.arrival and minute(event.arrival) - leg.block):
        return _put(day, replace(leg, earliest=max(told, leg.scheduled)))
    assumed = max(leg.earliest, day.now) + day.rules.unknown_delay * (not day.legs[leg.id].held)
    return _put(day, replace(leg, held=True, earliest=max(assumed, minute(event.next_info or event.at))))


@_apply.register
def _change_time(event: e.FlightTimeChanged, day: FleetDay) -> Impact:
    leg = _leg(day, "flight", event.flight)
    leg = replace(leg, known=newer(leg.known, event, ["arrival"]))
    if day.has_left(leg.id):
        _airborne(day, event)
        return _land(day, leg, "minutes", day.plan.placements[leg.id].start + event.minutes)
    return _put(day, replace(leg, block=event.minutes))


@_apply.register
def _cancel(event: e.FlightCancelled, day: FleetDay) -> Impact:
    leg = _waiting(day, "flight", event.flight)
    known = newer(leg.known, event, ["cancellation"])
    return _put(day, replace(leg, known=known, cancelled=event.type == "flight_cancelled", held=False, stood=day.now))


@_apply.register
def _report_blocks(event: e.BlocksReported, day: FleetDay) -> Impact:
    leg, time = _leg(day, "flight", event.flight), minute(event.time or event.at)
    if time > day.now:
        raise FieldError("time", event.time, "a report tells what has just happened; give a time up to `at`")
    if event.type == "flight_on_blocks":
        if not day.has_left(leg.id):
            _airborne(day, event)
        return _land(day, replace(leg, on_blocks=True), "time", time)
    planned = day.plan.placements.get(leg.id) or day.former[leg.id]
    if not planned.vehicle or leg.on_blocks:
        raise FieldError("flight", leg.id, "it has landed" if leg.on_blocks else "it has no aircraft; pin one first")
    # What the plan did not foresee is the leg's own delay.
    earliest = max(leg.scheduled, min(time, leg.earliest + max(0, time - planned.start)))
    left = replace(leg, off_blocks=True, held=False, cancelled=False, earliest=earliest)
    return _put(day, left, planned._replace(start=time, end=time + leg.block))


@_apply.register
def _divert(event: e.FlightDiverted, day: FleetDay) -> Impact:
    """The leg ends at the alternate. A new one takes its passengers on, and has its delay from here on."""
    leg, flown = _airborne(day, event), day.plan.placements[event.flight]
    if event.to == leg.destination:
        raise FieldError("to", event.to, "it is flying there already; for a new arrival, send flight_updated")
    arrival, goal, zone = minute(event.arrival), leg.source.destination, day.scenario.timezone
    block = event.onward or day.flying_time(event.to, goal) or _ONWARD
    name = next(name for count in range(1, len(day.legs) + 2) if (name := leg.id + "+" * count) not in day.legs)
    impact = _land(day, replace(leg, destination=event.to), "arrival", arrival)
    for former in (other for other in day.legs.values() if other.id.rstrip("+") == leg.id.rstrip("+")):
        if not day.has_left(former.id):  # it is diverted a second time, so this will not be flown or charged
            impact.add(_put(day, replace(former, cancelled=True, source=former.source.revised(ferry=True, crew=[]))))
    if event.to != goal:
        times = {"departure": moment(arrival, zone), "arrival": moment(arrival + block, zone)}
        people = {"crew": [person for role, person in flown.staff if role != DEADHEAD], "deadheads": []}
        onward = {"id": name, "origin": event.to, "aircraft": flown.vehicle, "type": leg.type, "delay": 0}
        arrives = {"departs_as": None, "arrives_as": leg.source.arrives_as or leg.id}
        day.add(leg.source.model_copy(update=times | people | onward | arrives))
        impact.add(_put(day, replace(day.legs[name], due=leg.due, stood=day.now)))
    return impact


@_apply.register
def _add_leg(event: e.LegAdded, day: FleetDay) -> Impact:
    try:
        _add(day, event.leg)
    except FieldError as error:
        raise error.under("leg") from None
    return _put(day, replace(day.legs[event.leg.id], stood=day.now))


def _add(day: FleetDay, leg: Leg) -> None:
    require_unique("id", [leg.id], day.legs)
    day.scenario.require_known(leg, day.aircraft, day.crew)
    day.add(leg)


def _known(field: str, name: str, kind: str, known: Collection[str]) -> str:
    if name not in known:
        raise unknown(field, name, kind, known)
    return name


@_apply.register
def _ground(event: e.AircraftGrounded, day: FleetDay) -> Impact:
    name = _known("aircraft", event.aircraft, "aircraft", day.aircraft)
    day.away[name] = [*day.away[name], span(event.since or event.at, event.until)]
    return Impact(resources={name})


@_apply.register
def _release(event: e.AircraftReleased, day: FleetDay) -> Impact:
    name = _known("aircraft", event.aircraft, "aircraft", day.aircraft)
    day.away[name] = cut_short(day.away[name], minute(event.time or event.at))
    return Impact(resources={name})


def _absence(day: FleetDay, name: str, since: int, until: int) -> Impact:
    day.absent[name] = [*day.absent.get(_known("staff", name, "crew member", day.crew), ()), (since, until)]
    return Impact(resources={name})


@_apply.register
def _absent(event: e.StaffAbsent, day: FleetDay) -> Impact:
    return _absence(day, event.staff, *span(event.since, event.until))


@_apply.register
def _ill(event: e.StaffTakenIll, day: FleetDay) -> Impact:
    return _absence(day, event.staff, *span(event.at, event.until))


@_apply.register
def _fatigued(event: e.StaffFatigued, day: FleetDay) -> Impact:
    """They finish the leg in hand, and then have a whole rest."""
    name = _known("staff", event.staff, "crew member", day.crew)
    limits = limits_of(day)
    landed = max((flown.end + limits.release for leg, flown in day.plan.route(name) if day.has_left(leg)), default=0)
    return _absence(day, name, day.now, max(day.now, landed) + max(limits.rest, limits.rest_at_base))


@_apply.register
def _return(event: e.StaffReturned, day: FleetDay) -> Impact:
    name = _known("staff", event.staff, "crew member", day.crew)
    day.absent[name] = cut_short(day.absent.get(name, []), minute(event.time or event.at))
    return Impact(resources={name})


@_apply.register
def _restrict(event: e.AirportEvent, day: FleetDay) -> Impact:
    name = _known("airport", event.airport, "airport of this fleet", day.airports())
    closures, limits = day.closures.get(name, []), day.limits.get(name, [])
    if isinstance(event, e.AirportClosed):
        day.closures[name] = [*closures, span(event.since or event.at, event.until)]
    elif isinstance(event, e.AirportRestricted):
        day.limits[name] = [
            *limits,
            Limit(*span(event.since or event.at, event.until), event.departures, event.arrivals),
        ]
    else:
        assert isinstance(event, e.AirportReopened)
        end = minute(event.time or event.at)
        day.closures[name] = cut_short(closures, end)
        day.limits[name] = [limit._replace(until=cut_short([limit[:2]], end)[0][1]) for limit in limits]
    concerned = (leg for leg in day.legs.values() if name in (leg.origin, leg.destination))
    return Impact({leg.id for leg in concerned if not day.has_left(leg.id)})


@_apply.register
def _pin(event: e.TaskPinned, day: FleetDay) -> Impact:
    """With neither resources nor a start, the leg stays with those who hold it."""
    leg, held = _waiting(day, "task", event.task), day.plan.placements.get(event.task)
    for name in event.resources:
        _known("resources", name, "aircraft or crew member", [*day.aircraft, *day.crew])
    if not (event.resources or event.start or held):
        raise FieldError("resources", [], "nobody holds the leg; name who should")
    resources = event.resources or ([] if event.start or not held else held.holders)
    day.pins[leg.id] = Pin(tuple(dict.fromkeys(resources)), minute(event.start) if event.start else None)
    return Impact({leg.id})


@_apply.register
def _unpin(event: e.TaskReleased, day: FleetDay) -> Impact:
    day.pins.pop(_leg(day, "task", event.task).id, None)
    return Impact({event.task})


@_apply.register
def _decide(event: e.ProposalAnswered, day: FleetDay) -> Impact:
    if event.proposal not in day.proposals:
        raise FieldError("proposal", event.proposal, "it does not stand; answer one of the latest reoptimisation")
    recovery, impact = day.proposals[event.proposal], Impact()
    dropped = [name for name, placement in recovery.placements.items() if not placement]
    if event.type == "proposal_refused":
        day.unferried.update(ferry.aircraft for ferry in recovery.ferries if ferry.aircraft)
        for name in dropped:
            impact.add(_put(day, replace(day.legs[name], kept=True)))
    else:
        if any(name in day.legs and day.has_left(name) for name in dropped) or any(
            ferry.id in day.legs for ferry in recovery.ferries
        ):
            raise FieldError("proposal", event.proposal, "a leg of it has left meanwhile; wait for the next")
        for ferry in recovery.ferries:
            day.add(ferry)
            impact.jobs.add(ferry.id)
        for name in dropped:
            impact.add(_put(day, replace(day.legs[name], cancelled=True, held=False, stood=day.now)))
        day.accepted.append(recovery._replace(ferries=[]))
    del day.proposals[event.proposal]
    return impact


@_apply.register
def _hear_station(event: e.FlightsReady, day: FleetDay) -> Impact:
    """What it says of legs that have left, or that are not this fleet's, is passed over."""
    ready, impact = {entry.flight: entry for entry in event.ready}, Impact()
    for leg in [leg for leg in day.legs.values() if leg.origin == event.sender]:
        if (flight := leg.source.departs_as or leg.id) in ready and not day.has_left(leg.id):
            until, asked = (minute(time) if time else 0 for time in (ready[flight].ready, ready[flight].departure))
            impact.add(_put(day, replace(leg, ready=until, asked=asked)))
    return impact
