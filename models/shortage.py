"""Why a task is uncovered, and the cheapest way to cover it."""

from collections.abc import Iterator
from typing import NamedTuple

from .day import Day
from .minutes import FOREVER, Span
from .revision import Cause, Uncovered
from .roster import Resource
from .scenario import Vehicle
from .seating import seat
from .tasks import Task

#: The longest change to a shift that a remedy proposes.
_MOST_EXTRA = 240


class _Candidate(NamedTuple):
    resource: Resource
    #: The first and last start that its hours allow.
    hours: Span
    #: Closed ranges of starts for which it has nothing else to do, hours aside.
    idle: list[Span]

    def is_idle(self, start: int) -> bool:
        return any(first <= start <= last for first, last in self.idle)

    def extra_minutes(self, start: int) -> int:
        return max(0, self.hours[0] - start) + max(0, start - self.hours[1])


def explain_uncovered(day: Day, task: Task) -> Uncovered:
    first, last, limit = _window(day, task)
    if first > last:
        remedy = "withdraw it, or add it again with a new window"
        return Uncovered(task=task.id, cause="window_passed", reason=f"window passed: {limit}", remedy=remedy)

    work, banned = task.work, day.bans.get(task.id, ())
    seats = [role for role, count in sorted(work.staff.items()) for _ in range(count)] + [""] * bool(work.vehicle)
    able = {
        role: [_candidate(day, task, r, role) for r in day.roster.values() if _suits(r, role, task)]
        for role in set(seats)
    }
    on_duty = {
        role: [c for c in pool if c.resource.id not in banned and _is_on_duty(c, task, first, last)]
        for role, pool in able.items()
    }

    def unfilled(start: int) -> tuple[list[str], set[str]]:
        free = {
            r: [c.resource.id for c in pool if c.is_idle(start) and not c.extra_minutes(start)]
            for r, pool in on_duty.items()
        }
        taken = seat(range(len(seats)), lambda position: free[seats[position]][: len(seats)])
        return [role for position, role in enumerate(seats) if position not in taken.values()], set(taken)

    openings = {max(begin, c.hours[0]) for pool in on_duty.values() for c in pool for begin, _ in c.idle}
    starts = sorted({first, *(start for start in openings if first < start <= last)})
    start = min(starts[:: 1 + len(starts) // 12], key=lambda time: len(unfilled(time)[0]))
    missing, used = unfilled(start)
    if not missing:
        reason = "enough people are free, but crews, gaps, incompatible work or later tasks leave a team no room"
        remedy = f"add a full team from {day.clock(start)} to {day.clock(start + task.minutes)}"
        return Uncovered(task=task.id, cause="no_room", reason=reason, remedy=remedy)

    role = min(missing, key=lambda name: (bool(able[name]), bool(on_duty[name])))
    when = f"between {day.clock(first)} and {day.clock(last)}"
    cause: Cause
    if not role:
        state = "is free" if on_duty[role] else "is in service"
        cause, reason = "no_vehicle", f"no vehicle: no {work.vehicle} {state} {when}"
    elif not able[role]:
        cause, reason = "nobody_qualified", f"nobody qualified: no shift has {role}"
    elif not on_duty[role]:
        cause, reason = "nobody_on_shift", f"nobody on shift: nobody with {role} can start it {when}"
    else:
        short = [name for name in missing if name]
        cause, reason = "team_short", f"team short by {len(short)}: too few with {role} are free {when}"
    steps = [_cheapest_remedy(day, task, start, name, able[name], used) for name in missing]
    counted = (
        text if steps.count(text) == 1 else f"{text} ({steps.count(text)} times)" for text in dict.fromkeys(steps)
    )
    return Uncovered(task=task.id, cause=cause, reason=reason, remedy="; ".join(counted))


def _window(day: Day, task: Task) -> tuple[int, int, str]:
    """The first and last start that the clock, the ramp and the rest of the job leave, and what sets the last."""
    first, last = max(task.earliest, day.now), task.last
    limit = (
        "the aircraft has left"
        if task.last < task.due + day.rules.max_late
        else f"it had to start by {day.clock(last)}"
    )
    for after in day.waits(task):
        if earlier := day.plan.placements.get(after.task):
            first = max(first, earlier.end + after.least)
            if after.most is not None and day.has_begun(after.task) and earlier.end + after.most < last:
                last, limit = (
                    earlier.end + after.most,
                    f"it had to follow {after.task} within {after.most} minutes",
                )
    for other in day.tasks_of[task.job]:
        for after in day.waits(other):
            if after.task == task.id and day.has_begun(other.id):
                last, limit = min(last, day.now - 1), f"{other.id}, which it must precede, has begun"
    for since, until in () if task.work.indoor or first > last else day.closures:
        if first < until and since < first + task.minutes:
            first, limit = until, f"the ramp is closed until {day.clock(until)}"
    return first, last, limit


def _suits(resource: Resource, role: str, task: Task) -> bool:
    source = resource.source
    return (
        not role and source.type == task.work.vehicle if isinstance(source, Vehicle) else role in source.qualifications
    )


def _is_on_duty(candidate: _Candidate, task: Task, first: int, last: int) -> bool:
    start = max(first, candidate.hours[0])
    for since, until in candidate.resource.away:
        if start < until and since < start + task.minutes:
            start = until
    return start <= min(last, candidate.hours[1])


def _candidate(day: Day, task: Task, resource: Resource, role: str) -> _Candidate:
    lead, way = task.work.early.get(role, 0), day.travel(resource.origin, task.location)
    home = day.travel(task.location, resource.source.base)
    hours = resource.start + way + lead, resource.deadline - home - task.minutes
    near = hours[0] - _MOST_EXTRA <= task.last and task.earliest <= hours[1] + _MOST_EXTRA
    return _Candidate(resource, hours, list(_idle(day, task, resource, lead)) if near else [])


def _idle(day: Day, task: Task, resource: Resource, lead: int) -> Iterator[Span]:
    busy: list[tuple[int, int, str | None]] = [(p.start, p.end, p.location) for _, p in day.plan.route(resource.id)]
    busy += [(since, until, None) for since, until in resource.away]
    for rule in resource.breaks:
        if (start := day.plan.breaks.get((resource.id, rule.number))) is not None:
            busy.append((start, start + rule.minutes, None))
    free, place = day.now + ((resource.call_in or 0) if resource.called is None else 0), resource.origin
    for start, end, location in [*sorted(busy, key=lambda stop: stop[0]), (FOREVER, FOREVER, None)]:
        first = free + day.travel(place, task.location) + lead
        last = start - task.minutes - (day.travel(task.location, location) if location else 0)
        if first <= min(last, task.last) and last >= task.earliest:
            yield first, last
        free, place = max(free, end), location or place


def _cheapest_remedy(day: Day, task: Task, start: int, role: str, able: list[_Candidate], used: set[str]) -> str:
    """One more holder at `start`: by lifting a ban, by longer hours at the price of overtime, or by an extra shift."""
    period = f"from {day.clock(start)} to {day.clock(start + task.minutes)}"
    extra = f"add a shift with {role} {period}" if role else f"add a {task.work.vehicle} {period}"
    options = [(day.costs.standby if role else FOREVER, extra, "")]
    for candidate in able:
        name, minutes = candidate.resource.id, candidate.extra_minutes(start)
        if name in used or not candidate.is_idle(start) or minutes > _MOST_EXTRA:
            continue
        if name in day.bans.get(task.id, ()):
            if not minutes:
                options.append((0, f"release the ban on {name}", name))
        elif start < candidate.hours[0]:
            options.append((minutes * day.costs.overtime, f"start shift {name} {_minutes(minutes)} earlier", name))
        elif minutes and candidate.resource.shift:
            resource = candidate.resource
            if resource.deadline == resource.end + candidate.resource.shift.max_overtime:  # not held back by rest
                options.append((minutes * day.costs.overtime, f"extend shift {name} by {_minutes(minutes)}", name))
    _, text, name = min(options)
    used.add(name)
    return text


def _minutes(count: int) -> str:
    return "1 minute" if count == 1 else f"{count} minutes"
