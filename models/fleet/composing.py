"""Puts a change of a fleet's plan into words: the contents of a revision, and what its stations must know."""

from collections.abc import Iterator
from typing import Any

from ..composing import changes
from ..events import PlannedEnd
from ..logbook import News
from ..minutes import FOREVER, moment
from ..plan import Placement
from ..revision import Assignment, Conflict, Uncovered
from .checker import ground_time, route_faults, unheld_pins
from .day import FleetDay, LiveLeg
from .logbook import FleetBook, FleetEntry


def assignment(day: FleetDay, name: str, placement: Placement, destination: str) -> Assignment:
    zone, leg = day.scenario.timezone, day.legs.get(name)
    return Assignment(
        task=name,
        location=placement.location,
        destination=destination,
        start=moment(placement.start, zone),
        end=moment(placement.end, zone),
        staff=placement.teams(),
        vehicle=placement.vehicle,
        flight=name,
        reported=bool(leg and leg.off_blocks),
    )


def contents(day: FleetDay, news: News, entry: FleetEntry, first: bool) -> dict[str, Any]:
    """The lists of what has changed. The first revision has every leg, and tells what differs from the scenario."""
    placements, published = day.plan.placements, entry.replaced.placements | news.impact.overruled
    listed = sorted(placements if first else published.keys() & placements.keys())
    return {
        "events": [event.id for event, _ in news.accepted],
        "assignments": [assignment(day, name, placements[name], day.legs[name].destination) for name in listed],
        "removed": sorted(name for name, old in published.items() if old and name not in placements),
        "changes": list(changes(day.plan, news, published, lambda name: name)),
    }


def standing(book: FleetBook) -> dict[str, Any]:
    """The lists that every revision gives in full."""
    day = book.day
    uncovered = [] if day.rules.automatic else day.unflown()
    unheld = {name for name in day.former if not day.legs[name].source.ferry}
    warnings = (warning for own in book.ledger.near_limit.values() for start, warning in own if start >= day.now)
    return {
        "uncovered": [_explain(day, leg) for leg in uncovered],
        "cancelled": sorted(unheld - {leg.id for leg in uncovered}),
        "conflicts": [Conflict(task=name, reason=_conflict(day, name)) for name in unheld_pins(day)],
        "timing_out": sorted(warnings, key=lambda warning: (warning.margin, warning.leg, warning.staff)),
    }


def _obstacle(day: FleetDay, leg: LiveLeg, start: int, holders: list[str]) -> str | None:
    """What keeps the first of `holders` that cannot take a leg at `start` from doing so."""
    usual = day.plan.placements.get(leg.id) or day.former[leg.id]
    trial = leg.id, usual._replace(start=start, end=start + leg.block)
    for name in holders:
        before = [stop for stop in day.plan.route(name) if stop[1].start < start and stop[0] != leg.id]
        for fault in route_faults(day, name, [*before, trial]):
            return f"it {fault.text}"
    return None


def _explain(day: FleetDay, leg: LiveLeg) -> Uncovered:
    if day.last(leg) < day.now:
        reason = f"it could leave until {day.clock(day.last(leg))}"
        return Uncovered(task=leg.id, cause="window_passed", reason=reason, remedy="cancel it, or give it a new time")
    former, start = day.former[leg.id], max(leg.earliest, leg.ready, day.now)
    remedy = "accept a proposal, cancel it, or release an aircraft or a crew"
    if not (tail := former.vehicle):
        return Uncovered(task=leg.id, cause="no_vehicle", reason="no aircraft is free for it", remedy=remedy)
    if _obstacle(day, leg, start, [tail]):  # then see whether it could leave when its aircraft has come
        coming = (flown.end for name, flown in day.plan.route(tail) if day.legs[name].destination == leg.origin)
        start = next((free for end in coming if start < (free := end + day.type_of(tail).turn) <= day.last(leg)), start)
    if found := _obstacle(day, leg, start, [tail]):
        return Uncovered(task=leg.id, cause="no_vehicle", reason=found, remedy=remedy)
    if found := _obstacle(day, leg, start, [person for _, person in former.staff]):
        return Uncovered(task=leg.id, cause="team_short", reason=found, remedy=remedy)
    reason = "no aircraft, full crew and slots were found that would not leave other legs without"
    return Uncovered(task=leg.id, cause="no_room", reason=reason, remedy=remedy)


def _conflict(day: FleetDay, name: str) -> str:
    pin, leg, held = day.pins[name], day.legs[name], day.plan.placements.get(name)
    soonest = max(leg.earliest, leg.ready, day.now)
    if pin.start is not None and pin.start < soonest:
        return f"it cannot leave before {day.clock(soonest)}"
    holders = [*pin.resources, *(held.holders if held and pin.start else ())]
    found = _obstacle(day, leg, pin.start or (held.start if held else soonest), holders)
    return found or "no legal plan with it was found; see ranks, ratings, notice and the airports' limits"


def waits_for(day: FleetDay, name: str) -> Iterator[tuple[int, str, Placement]]:
    """For each holder of a leg that comes from another: when it is free, its name, and that leg."""
    planned = day.plan.placements[name]
    for holder in planned.holders:
        route = day.plan.route(holder)
        if position := route.index((name, planned)):
            before = route[position - 1][1]
            yield before.end + ground_time(day, holder, before, planned), holder, before


def for_stations(day: FleetDay, name: str) -> Iterator[tuple[str, PlannedEnd]]:
    """The joined stations at the ends of a leg, each with what it must know of it."""
    leg, stations, zone = day.legs[name], day.scenario.stations, day.scenario.timezone
    source, planned = leg.source, day.plan.placements.get(name)
    if leg.origin in stations:
        fields: dict[str, Any] = {}
        if planned:
            waits = list(waits_for(day, name))
            # While a hold stands, the time that it answers only moves later. So the two cannot chase each other.
            unheld = max([leg.earliest, leg.asked, *(free for free, _, _ in waits)]) if leg.ready else FOREVER
            inbound = next((moment(before.end, zone) for _, holder, before in waits if holder == planned.vehicle), None)
            time = moment(min(planned.start, unheld), zone)
            fields = {"time": time, "aircraft": planned.vehicle, "aircraft_in": inbound}
        yield leg.origin, PlannedEnd(flight=source.departs_as or name, end="departure", **fields)
    # After a diversion, the leg that takes it on is the one that arrives.
    if source.destination in stations and leg.destination == source.destination:
        fields = {"time": moment(planned.end, zone), "aircraft": planned.vehicle} if planned else {}
        yield source.destination, PlannedEnd(flight=source.arrives_as or name, end="arrival", **fields)
