"""Each shift as it was worked, each person's sums, and the people on duty against those at work."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ...models.common.days import undated
from ...models.common.minutes import FOREVER, HOUR, Span, minute, moment, overlap
from ...models.station.roster import Resource
from ...models.station.routes import back_at_base, planned_breaks, walk
from ...models.station.scenario import Shift
from ...models.station.state import StationState
from . import evidence
from .records import PersonRecord, ShiftRecord, TradeHour


class WorkedShift(NamedTuple):
    record: ShiftRecord
    #: By the first minute of each hour: the minutes on duty without breaks, and those at work or on the way to it.
    on_duty: Counter[int]
    at_work: Counter[int]


def trade_of(shift: Shift) -> str:
    """Someone with several skills counts under the first, so that nobody counts twice."""
    return shift.qualifications[0] if shift.qualifications else "none"


def worked_shift(state: StationState, resource: Resource, day: str, rostered: Shift, overtime: int) -> WorkedShift:
    """`rostered` is the shift before any event changed it."""
    zone, visits = state.scenario.timezone, list(walk(state, resource))
    at_work = {at for visit in visits for at in range(visit.due - visit.way, visit.placement.end)}
    start, end = _duty(state, resource)
    present = {at for at in range(start, end) if not resource.is_away(at, at + 1)} | (at_work & set(range(start, end)))
    resting = {at for since, until in planned_breaks(state, resource) for at in range(since, until)} - at_work
    is_moved = resource.end != minute(rostered.end) and resource.rostered_end is None
    fields: dict[str, Any] = {
        "day": day,
        "shift": resource.id,
        "staff": undated(rostered.staff),
        "trade": trade_of(rostered),
        "rostered_start": moment(resource.start, zone) if is_moved else rostered.start,
        "rostered_end": moment(resource.paid_until, zone),
        "start": moment(min(present), zone) if present else None,
        "end": moment(max(present) + 1, zone) if present else None,
        "minutes": len(present),
        "overtime": overtime,
        "early": 0 if is_moved else sum(at < minute(rostered.start) for at in present),
        "absent": max(0, end - start) - len(present),
        "standby": _standby(resource, bool(visits)) if rostered.standby else None,
        "short_rest": _short_rest(state, resource, min(present)) if present else 0,
        "evidence": evidence.of_end(state, visits[-1].task) if visits else None,
    }
    breaks = Counter(_breaks(state, resource) if visits else ())
    record = ShiftRecord(**fields, missed_breaks=breaks["missed"], late_breaks=breaks["late"])
    return WorkedShift(record, _hourly(present - resting, zone), _hourly(at_work & present, zone))


def _duty(state: StationState, resource: Resource) -> Span:
    """A standby is on duty from when they came in. Hours that were added to a shift count even with no work in them."""
    assert resource.shift
    back, start = back_at_base(state, resource), resource.start
    if resource.shift.standby:
        first = next(walk(state, resource), None)
        came = [first.due - first.way] if first else []
        came += (
            [] if resource.called is None or resource.is_staying_away else [resource.called + (resource.call_in or 0)]
        )
        start = max(start, min(came, default=resource.end))
    return start, max(resource.end, back or -FOREVER)


def _standby(resource: Resource, has_worked: bool) -> str:
    if resource.is_staying_away and not has_worked:
        return "stood down"
    return "called in" if has_worked or resource.called is not None else "not called"


def _breaks(state: StationState, resource: Resource) -> Iterator[str]:
    """Nobody reports a break, so one counts as missed only if the plan has none, or work took most of its time."""
    assert resource.shift
    written = resource.shift.breaks
    tasks = [(placement.start, placement.end) for _, placement in state.plan.route(resource.id)]
    for rule in resource.breaks:
        start = state.plan.breaks.get((resource.id, rule.number))
        if start is None:
            yield "excused" if resource.misses(rule) else "missed"
        elif 2 * overlap(tasks, start, start + rule.minutes) > rule.minutes:
            yield "missed"
        elif rule.number < len(written) and start > minute(written[rule.number].latest):
            yield "late"


def _short_rest(state: StationState, resource: Resource, start: int) -> int:
    assert resource.shift
    earlier = (_duty(state, own) for own in state.roster.people[resource.shift.staff] if own.start < resource.start)
    ended = max((end for since, end in earlier if since < end), default=-FOREVER)
    return max(0, state.rules.min_rest - max(0, start - ended))


def person_records(shifts: Iterable[ShiftRecord]) -> list[PersonRecord]:
    """In the order of their names, since this is no ranking."""
    groups = defaultdict[str, list[ShiftRecord]](list)
    for shift in shifts:
        groups[shift.staff].append(shift)
    return [
        PersonRecord(
            staff=staff,
            shifts=sum(shift.minutes > 0 for shift in own),
            hours=round(sum(shift.minutes for shift in own) / HOUR, 2),
            overtime=sum(shift.overtime for shift in own),
            reported_overtime=sum(shift.overtime for shift in own if shift.evidence == "reported"),
            early=sum(shift.early for shift in own),
            absent=sum(shift.absent for shift in own),
            call_ins=sum(shift.standby == "called in" for shift in own),
            missed_breaks=sum(shift.missed_breaks for shift in own),
            late_breaks=sum(shift.late_breaks for shift in own),
            short_rests=sum(shift.short_rest > 0 for shift in own),
        )
        for staff, own in sorted(groups.items())
    ]


def _hourly(minutes: set[int], zone: str) -> Counter[int]:
    """Some clocks are half an hour from UTC."""
    first = min(minutes, default=0)
    on_the_hour = first - moment(first, zone).minute
    return Counter(at - (at - on_the_hour) % HOUR for at in minutes)


def trade_hours(shifts: Iterable[WorkedShift], zone: str) -> list[TradeHour]:
    on_duty, at_work = (defaultdict[str, Counter[int]](Counter) for _ in range(2))
    for shift in shifts:
        on_duty[shift.record.trade].update(shift.on_duty)
        at_work[shift.record.trade].update(shift.at_work)
    return [
        TradeHour(
            trade=trade,
            hour=moment(hour, zone),
            on_duty=round(minutes / HOUR, 1),
            at_work=round(at_work[trade][hour] / HOUR, 1),
        )
        for trade, hours in sorted(on_duty.items())
        for hour, minutes in sorted(hours.items())
    ]
