"""The days of a timetable's runs, and the checker of drivers' rosters."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from ..common.minutes import DAY, HOUR, minute, moment
from .rules import Operating
from .trips import Roster, Run, Timetable

#: A run that starts before this hour belongs to the day before.
_NIGHT = 3 * HOUR


def run_days(timetable: Timetable) -> list[int]:
    """The day of each run, counted from the first."""
    days = [moment(minute(run.pieces[0].start) - _NIGHT, timetable.timezone).toordinal() for run in timetable.runs]
    first = min(days)
    return [day - first for day in days]


def roster_runs(timetable: Timetable, roster: Roster) -> Iterator[tuple[int, int]]:
    """Each run of a roster, and by how many minutes it is later than in the timetable, whose days may be repeated."""
    days = run_days(timetable)
    return ((run, DAY * (day - days[run])) for day, run in enumerate(roster.runs) if run is not None)


def paid_minutes(run: Run, rules: Operating) -> int:
    gaps = (minute(b.start) - minute(a.end) for a, b in pairwise(run.pieces))
    spread = minute(run.pieces[-1].end) - minute(run.pieces[0].start)
    return spread - sum(gap for gap in gaps if gap > rules.runs.longest_meal)


def roster_faults(timetable: Timetable, rules: Operating) -> Iterator[str]:
    days, limits = run_days(timetable), rules.drivers
    for day, own in enumerate(zip(*(roster.runs for roster in timetable.rosters), strict=True)):
        due = Counter(run for run, its_day in enumerate(days) if its_day == day % (max(days) + 1))
        if Counter(run for run in own if run is not None) != due:
            yield f"cover: not every run of day {day + 1} has one driver"
    for number, roster in enumerate(timetable.rosters):
        for (a, shift), (b, later) in pairwise(roster_runs(timetable, roster)):
            rest = minute(timetable.runs[b].pieces[0].start) + later - minute(timetable.runs[a].pieces[-1].end) - shift
            if rest < limits.rest:
                yield f"rest: driver {number} has {rest} minutes"
        for first in range(len(roster.runs)):
            week = [timetable.runs[run] for run in roster.runs[first : first + 7] if run is not None]
            if len(week) > 7 - limits.days_off:
                yield f"days_off: driver {number}, from day {first + 1}"
            if sum(paid_minutes(run, rules) for run in week) > limits.max_weekly_hours * HOUR:
                yield f"max_weekly_hours: driver {number}, from day {first + 1}"
