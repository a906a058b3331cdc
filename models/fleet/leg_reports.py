"""Finds the leg that an airline's message means, and says what it reports in the fleet's own events."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from ..common.airlines import is_same_flight
from ..common.errors import FieldError, InputError
from ..common.events import Event, LegReported, parse_one_of
from ..common.leg import designator
from ..common.minutes import HOUR, minute, moment
from .events import EVENT_TYPES
from .records import LiveLeg
from .state import FleetState

#: A time further than this from a leg's is of another day's.
_FAR = 16 * HOUR


def _is_of(report: LegReported, leg: LiveLeg) -> bool:
    """By the carrier and number with which its id begins, or its flight's id at a station."""
    number, names = report.number.lstrip("0"), (leg.id, leg.source.departs_as or "", leg.source.arrives_as or "")
    return any(number in name and is_same_flight(designator(name), (report.carrier, number)) for name in names)


def _dates(leg: LiveLeg, state: FleetState) -> set[date]:
    """A message has the date of the scheduled departure, by UTC or by the origin's clock."""
    return {moment(leg.scheduled, zone).date() for zone in ("UTC", state.zone(leg.origin))}


def find_leg(report: LegReported, state: FleetState) -> LiveLeg:
    found = []
    leaves, lands = report.off_blocks or report.departure, report.on_blocks or report.arrival
    for leg in state.legs.values():
        if leg.source.ferry and leg.cancelled:  # an onward leg that a second diversion has replaced
            continue
        if not _is_of(report, leg) or report.origin not in (None, leg.origin):
            continue
        if report.destination not in (None, leg.destination, leg.source.destination):
            continue
        dates, planned = _dates(leg, state), state.plan.placements.get(leg.id)
        start = planned.start if planned else leg.earliest
        away = abs(minute(leaves) - start) if leaves else abs(minute(lands) - start - leg.block) if lands else 0
        is_near = bool(leaves or lands) and min(abs((day - report.date).days) for day in dates) <= 1
        if away < _FAR if is_near and report.status != "added" else report.date in dates:
            found.append((away, leg.on_blocks, leg.scheduled, leg.id))
    if not found:
        remedy = f"{state.scenario.station} has no such leg; add it, or begin its id with its carrier and number"
        raise FieldError("flight", f"{report.carrier}{report.number} of {report.date}", remedy, "unknown")
    return state.legs[min(found)[-1]]


def change_schedule(report: LegReported, state: FleetState) -> list[Event]:
    """Of a report for several dates, of a new route, or of a new leg: the plain events that it comes to."""
    days = [moment(leg.scheduled, "UTC").date() for leg in state.legs.values()] or [report.date]
    events = list[Event]()
    for own in report.by_date(min(days), max(days)):
        heading = {"id": own.id, "station": own.station, "at": own.at}
        flown = [
            leg
            for leg in state.legs.values()
            if _is_of(own, leg) and own.date in _dates(leg, state) and not leg.cancelled
        ]
        if own.route:
            dropped = (leg for leg in flown if (leg.origin, leg.source.destination) not in pairwise(own.route))
            events += (
                parse_one_of(EVENT_TYPES, heading | {"type": "flight_cancelled", "flight": leg.id}) for leg in dropped
            )
            continue
        try:
            find_leg(own, state)
        except InputError:
            if own.status != "added":
                raise
            kind, tail = (str(own.attributes.get(name, "")) for name in ("aircraft", "tail"))
            leg = own.model_dump(include={"origin", "destination", "departure", "arrival"})
            leg |= {"id": f"{own.carrier}{own.number}-{own.origin}-{own.destination}-{own.date:%m%d}"}
            leg |= (
                {"aircraft": tail}
                if tail in state.aircraft
                else {"type": kind}
                if len(state.scenario.types) > 1
                else {}
            )
            events.append(parse_one_of(EVENT_TYPES, heading | {"type": "leg_added", "leg": leg}))
        else:
            events.append(own.model_copy(update={"status": "operating" if own.status == "added" else own.status}))
    return events


def is_back_on_stand(report: LegReported, state: FleetState, leg: LiveLeg) -> bool:
    """Whether it has returned, or was only presumed to have left, and nobody on it has flown another leg since."""
    if not state.has_left(leg.id) or leg.on_blocks:
        return False
    waits = report.status == "cancelled" or report.next_info or (report.departure and report.departure > report.at)
    routes = map(state.plan.route, state.holders([leg.id]))
    is_last = all([name for name, _ in route if state.has_left(name)][-1] == leg.id for route in routes)
    return is_last and (report.status == "returned" or bool(waits and not (leg.off_blocks or report.off_blocks)))


def translate(report: LegReported, state: FleetState, leg: LiveLeg) -> list[Event]:
    common = {"station": report.station, "at": report.at, "flight": leg.id}
    return [
        parse_one_of(EVENT_TYPES, {"id": f"{report.id}.{number}", **common, **change})
        for number, change in enumerate(_changes(report, state, leg), 1)
    ]


def _changes(report: LegReported, state: FleetState, leg: LiveLeg) -> Iterator[dict[str, Any]]:
    planned, landing = state.plan.placements.get(leg.id), report.on_blocks or report.arrival
    if report.status == "cancelled":
        yield {"type": "flight_cancelled"}
        return
    if report.status == "operating" and leg.cancelled:
        yield {"type": "flight_reinstated"}
    left = report.off_blocks if report.status != "returned" else None
    if left and left <= report.at:
        yield {"type": "flight_off_blocks", "time": left}
    elif (estimate := left or report.departure or report.as_if_left_at()) and not state.has_left(leg.id):
        # A time that the plan's own knock-on explains is the plan coming back, and no delay of the leg's own.
        if not (planned and leg.earliest < minute(estimate) <= planned.start and not leg.held):
            yield {"type": "flight_delayed", "departure": estimate}
        return
    elif report.next_info or report.status == "returned":
        yield {"type": "flight_delayed", "next_info": report.next_info}
        return
    if report.diverted_to and report.diverted_to != leg.destination:
        if not landing:
            raise InputError(f"the diversion of {leg.id} has no time of arrival; send it again with EA")
        yield {"type": "flight_diverted", "to": report.diverted_to, "arrival": landing}
    elif landing and landing is report.on_blocks and landing <= report.at:
        yield {"type": "flight_on_blocks", "time": landing}
    elif landing and (left or state.has_left(leg.id)):
        yield {"type": "flight_updated", "arrival": landing}
    elif (as_if := report.as_if_left_at()) and (left or state.has_left(leg.id)):
        expected = minute(left) + leg.block if left else planned.end if planned else 0
        if (later := minute(as_if) + minute(leg.source.arrival) - leg.scheduled) > expected:
            yield {"type": "flight_updated", "arrival": moment(later, state.scenario.timezone)}
