"""A crew member's legs as duties. The limits themselves are in timetable/duties.py."""

from collections.abc import Sequence
from typing import NamedTuple

from ..minutes import FOREVER, minute
from ..plan import Placement
from ..timetable.duties import Duty, longest_duty, rest_after
from ..timetable.rules import DutyRules
from .day import FleetDay
from .scenario import CrewMember

Stop = tuple[str, Placement]


class FlightDuty(NamedTuple):
    report: int
    stops: list[Stop]
    #: The last arrival that needs no extension.
    limit: int

    @property
    def arrival(self) -> int:
        return self.stops[-1][1].end


def limits_of(day: FleetDay) -> DutyRules:
    assert day.scenario.duty_rules
    return day.scenario.duty_rules


def extension(day: FleetDay, member: CrewMember) -> int:
    return min(limits_of(day).extension, FOREVER if member.extension is None else member.extension)


def past_duties(day: FleetDay, member: CrewMember) -> list[Duty]:
    """Each with its flying at the end, where it counts for longest. They were as legal as they had to be."""
    limits, duties = limits_of(day), []
    for past in sorted(member.history, key=lambda past: past.report):
        landed = minute(past.release) - limits.release
        at_base = day.origins[member.id] == member.base
        duties.append(Duty([(landed - past.flying, landed)], day.zone(member.base), at_base, minute(past.report)))
    return duties


def first_report(day: FleetDay, member: CrewMember, called: int) -> int:
    """The soonest that someone can report for their first duty, if a reserve is `called` at that minute."""
    limits, times = limits_of(day), [minute(member.available) if member.available else -FOREVER]
    if member.reserve:
        times += [minute(member.reserve.since), called + day.rules.call_out]
    for duty in past_duties(day, member)[-1:]:
        landed = duty.legs[-1][1]
        times.append(landed + limits.release + rest_after(limits, duty.report or 0, landed, duty.ends_at_base))
    return max(times)


def duties_of(day: FleetDay, member: CrewMember, route: Sequence[Stop]) -> list[FlightDuty]:
    """A leg begins a duty if a whole rest lies before it. The report goes by the schedule, whatever the delay."""
    limits, groups = limits_of(day), list[tuple[int, list[Stop]]]()
    rested = first_report(day, member, day.called.get(member.id, day.now))
    for name, flown in route:
        leg, latest = day.legs[name], flown.start - limits.report
        if not groups or latest >= rested:
            back = (until for _, until in day.unavailable(member.id) if until <= latest)
            groups.append((min(latest, max(leg.scheduled - limits.report, rested, *back)), []))
        groups[-1][1].append((name, flown))
        rest = rest_after(limits, groups[-1][0], flown.end, leg.destination == member.base)
        rested = flown.end + limits.release + rest
    zone = day.zone(member.base)
    return [
        FlightDuty(report, stops, report + longest_duty(limits, report, zone, len(stops))[0])
        for report, stops in groups
    ]
