"""What a fleet's scenario holds that the duty limits do not cover, or that its rosters get wrong."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from ..common.minutes import HOUR, minute
from ..common.revision import Alert
from ..timetable.duties import Limits, clock_difference
from ..timetable.duty_checker import least_rest
from . import eu261
from .duties import duties_of, last_report, limits_of, standby_from
from .journeys import countries_of
from .scenario import CrewMember, Fleet
from .state import FleetState

_MOST_NAMED, _MOST_LISTED = 5, 100
#: The least time on the ground that either regulator takes for the break of a split duty.
_SPLIT = 3 * HOUR

_PILOT = re.compile("pilot|captain|officer|relief", re.IGNORECASE)

Kind = Literal["not_covered", "roster"]


def alerts(fleet: Fleet) -> list[Alert]:
    """One for each finding, with the people whom it concerns."""
    state, people = FleetState(fleet), defaultdict[tuple[Kind, str], dict[str, None]](dict)
    for member in fleet.crew:
        for text in _of_roster(state, member):
            people["roster", text][member.id] = None
        for text in _not_covered(state, member):
            people["not_covered", text][member.id] = None
    return _listed(people)


def leg_alerts(state: FleetState) -> list[Alert]:
    """The same for legs that were added or that name no crew, whoever comes to fly them, and for their passengers."""
    legs = defaultdict[tuple[Kind, str], dict[str, None]](dict)
    limits = next((own for own in state.duty_limits.values() if "acclimated" in own.regulation.clauses), None)
    homes = {state.zone(member.base) for member in state.crew.values()}
    for name, leg in state.legs.items() if limits else ():
        if limits and not leg.source.ferry and not (leg.source.crew and name in state.scheduled):
            zones = {state.zone(leg.origin), state.zone(leg.destination)}
            if any(_is_far(limits, home, zones, leg.scheduled) for home in homes):
                legs["not_covered", _unacclimated(limits)][name] = None
            if leg.block > limits.most_flying(leg.scheduled - limits.rules.report, state.zone(leg.origin)):
                legs["not_covered", _augmented(limits)][name] = None
    for name, leg in state.legs.items() if state.rules.compensation else ():
        if not eu261.covers(*countries_of(leg.source), state.rules.eu_carrier):
            legs["not_covered", "EU 261 does not cover these legs, unless a journey that it covers has them"][name] = (
                None
            )
        elif state.passengers(leg) and not leg.source.ferry:
            legs["not_covered", "EU 261 is priced only for itineraries, and these legs have other passengers"][name] = (
                None
            )
    return _listed(legs)


def _is_far(limits: Limits, home: str, zones: set[str], time: int) -> bool:
    return any(clock_difference(home, zone, time) > limits.regulation.acclimated_band for zone in zones)


def _unacclimated(limits: Limits) -> str:
    far = f"more than {limits.regulation.acclimated_band // HOUR} hours from its base's clock"
    return f"A crew that goes {far} may not be acclimated, and {limits.clause('acclimated')} are not checked"


def _augmented(limits: Limits) -> str:
    return f"An augmented crew ({limits.clause('augmented')}) is not covered, and has the limits of two pilots"


def _listed(people: dict[tuple[Kind, str], dict[str, None]]) -> list[Alert]:
    return [
        Alert(kind=kind, text=f"{text}: {_named(list(names))}.", subjects=list(names)[:_MOST_LISTED])
        for (kind, text), names in sorted(people.items())[:_MOST_LISTED]
    ]


def _named(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def _of_roster(state: FleetState, member: CrewMember) -> Iterator[str]:
    limits, (_, standing, overlaps) = limits_of(state, member), state.history(member)
    if overlaps:
        yield "Duties in the history overlap, so they are taken as one, and their flying is summed"
    if member.has_unused_reserve:
        yield "A reserve period is not used, since it was added for someone who has legs in the plan"
    if (since := standby_from(state, member)[0]) < standing.rested:
        rest = f"{max(0, since - standing.release)} minutes of rest, against {least_rest(limits, standing)}"
        yield f"A reserve period is not used, since it follows {rest}"
    elif member.reserve and member.reserve.until and last_report(state, member) < minute(member.reserve.until):
        longest = f"{limits.regulation.longest_standby} minutes under {limits.clause('longest_standby')}"
        yield f"A reserve period is used only for its first {longest}"


def _not_covered(state: FleetState, member: CrewMember) -> Iterator[str]:
    limits, route, home = limits_of(state, member), state.plan.route(member.id), state.zone(member.base)
    if "acclimated" not in limits.regulation.clauses:
        return
    places = [state.origins[member.id], *(state.legs[leg].destination for leg, _ in route)]
    if _is_far(limits, home, set(map(state.zone, places)), state.now):
        yield _unacclimated(limits)
    cockpit = {*state.rules.cockpit, *(rank for rank in state.duty_limits if _PILOT.search(rank))}
    for own in duties_of(state, member, route):
        duty, pilots = own.duty, max(sum(role in cockpit for role, _ in p.staff) for _, p in own.stops)
        most = min(limits.most_flying(duty.report, duty.zone), own.limit - duty.report - limits.rules.report)
        breaks = (b[0] - a[1] for a, b in pairwise(duty.flights))
        if pilots > 2 or any(end - start > most for start, end in duty.flights):
            yield _augmented(limits)
        elif duty.arrival > own.limit and any(minutes >= _SPLIT for minutes in breaks):
            yield f"A split duty is not covered, so its break does not lengthen it under {limits.clause('split')}"
