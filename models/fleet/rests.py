"""The time off that someone's recent duties make due."""

from itertools import pairwise

from ..minutes import DAY, FOREVER, HOUR, Span, minute
from ..staffing.rules import minute_of_day
from ..timetable.duties import clock_of
from ..timetable.rules import DutyRules
from .scenario import HORIZON, CrewMember


def rests_owed(limits: DutyRules, member: CrewMember, zone: str, start: int) -> list[Span]:
    """Time off that the limits will demand of someone: the next long rest, and two nights after too many in a row."""
    duties = sorted((minute(past.report), minute(past.release)) for past in member.history)
    rested = max(
        (b[0] for a, b in pairwise([(-FOREVER, -FOREVER), *duties]) if b[0] - a[1] >= limits.long_rest * HOUR),
        default=start,
    )
    if duties and start - duties[-1][1] >= limits.long_rest * HOUR:
        rested = start
    owed = [(rested + int((limits.long_rest_within - limits.long_rest) * HOUR), FOREVER)]
    length = (minute_of_day(limits.low_until) - minute_of_day(limits.low_from)) % DAY
    night = start - (clock_of(start, zone) - minute_of_day(limits.low_from)) % DAY
    night += DAY * (night + length <= start)
    worked = 0
    while any(a < night - (worked + 1) * DAY + length and night - (worked + 1) * DAY < b for a, b in duties):
        worked += 1
    free = night + max(0, limits.max_nights - worked) * DAY
    owed += [(night, night + length) for night in (free, free + DAY)]
    return [span for span in owed if span[0] < start + HORIZON + DAY]
