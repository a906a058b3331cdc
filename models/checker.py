"""The rules, as plainly as they can be put. Shares no code with the search, whose every plan it checks.

docs/rules.md describes each rule under the name used here.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .counters import Stay, layout
from .day import Day, Impact
from .minutes import overlap
from .plan import Amendment, Placement
from .roster import Resource
from .tasks import Task


class Fault(NamedTuple):
    rule: str
    #: The task or the shift at fault.
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.subject} {self.text}"


def reach(day: Day, impact: Impact, replaced: Amendment) -> Impact:
    """The jobs and resources whose rules or cost may differ after events and an amendment."""
    jobs = impact.jobs | {day.tasks[task].job for task in replaced.placements}
    resources = impact.resources | {shift for shift, _ in replaced.breaks}
    for task, old in replaced.placements.items():
        for side in old, day.plan.placements.get(task):
            if side:
                resources.update(side.holders)
    for job in impact.jobs:  # a change of aircraft can change what a kept task asks of its team
        for kept in day.tasks_of[job]:
            if placement := day.plan.placements.get(kept.id):
                resources.update(placement.holders)
    for name in list(resources):
        if (resource := day.roster.get(name)) is None:
            resources.discard(name)
        elif resource.crew:
            resources.update(mate.id for mate in day.roster.mates(resource))
        elif day.has_drivers and not resource.shift:  # where a vehicle is left matters to its next driver
            for task, placement in day.plan.route(name):
                if (role := day.tasks[task].work.driver) and (driver := placement.first(role)) in day.roster:
                    resources.add(str(driver))
    return Impact(jobs, resources)


def check(day: Day, impact: Impact, scope: Impact, replaced: Amendment) -> list[Fault]:
    """The faults within `scope` of a plan that has just been amended.

    `impact` is what events have touched, and `replaced` what the plan held before.
    """
    faults = list(_history(day, replaced))
    placements, changed = day.plan.placements, replaced.placements
    for job in scope.jobs:
        for task in day.tasks_of[job]:
            if placement := placements.get(task.id):
                if task.after:
                    faults += _ties(day, task, placement)
                if (job in impact.jobs or task.id in changed) and not day.has_begun(task.id):
                    faults += _task(day, task, placement)
    resting = impact.resources | {shift for shift, _ in replaced.breaks}
    for name in scope.resources:
        resource = day.roster[name]
        if name in resting:
            faults += _breaks(day, resource)
        faults += _route(day, resource, replaced)
        if day.rules.incompatible:
            faults += _incompatible(day, resource)
    if day.hall:
        faults += counter_faults(day, day.plan.counters)
    return sorted(faults)


def _history(day: Day, replaced: Amendment) -> Iterator[Fault]:
    for task, old in replaced.placements.items():
        new = day.plan.placements.get(task)
        if task in day.reported or (old and old.start < day.now):
            yield Fault("history", task, "had begun and was changed")
        if new and new.start < day.now:
            yield Fault("history", task, "is planned in the past")
    for flight, had in replaced.counters.items():
        has = day.plan.counters.get(flight)
        if (
            had
            and day.hall
            and (past := had.ended(day.hall.period, day.now))
            and not (has and has.start == had.start and has.runs[: len(past.runs)] == past.runs)
        ):
            yield Fault("history", flight, "has counters changed in the past")
    for key, was in replaced.breaks.items():
        if any(start is not None and start < day.now for start in (was, day.plan.breaks.get(key))):
            yield Fault("history", key[0], "has a break changed in the past")


def _task(day: Day, task: Task, placement: Placement) -> Iterator[Fault]:
    work, holders = task.work, placement.holders
    people = [(role, day.roster[name].shift) for role, name in placement.staff]
    vehicle = getattr(day.roster[placement.vehicle].source, "type", "") if placement.vehicle else None
    crews = {shift.crew for _, shift in people if shift and shift.crew}
    closed = not work.indoor and overlap(day.closures, placement.start, placement.end)
    for rule, holds, text in (
        ("whole", task.wanted, "is cancelled or withdrawn"),
        ("whole", placement.end - placement.start == task.minutes, "has the wrong length"),
        ("whole", placement.location == task.location, "is at the wrong place"),
        ("whole", Counter(role for role, _ in people) == work.staff, "has the wrong team size"),
        ("whole", len(set(holders)) == len(holders), "uses one person twice"),
        (
            "whole",
            all(shift and role in shift.qualifications for role, shift in people),
            "has unqualified staff",
        ),
        ("whole", vehicle == work.vehicle, "has the wrong vehicle"),
        ("window", task.earliest <= placement.start <= task.last, "starts outside its window"),
        ("crew", len(crews) <= work.crews, "mixes crews"),
        ("closure", not closed, "is worked while the ramp is closed"),
        ("forbid", set(holders).isdisjoint(day.bans.get(task.id, ())), "has a forbidden holder"),
    ):
        if not holds:
            yield Fault(rule, task.id, text)


def _ties(day: Day, task: Task, placement: Placement) -> Iterator[Fault]:
    for after in day.waits(task):
        earlier = day.plan.placements.get(after.task)
        if earlier is None or (day.has_begun(after.task) and day.has_begun(task.id)):
            continue
        gap = placement.start - earlier.end
        if gap < after.least or (after.most is not None and gap > after.most):
            rule = "split" if task.continues else "gap" if gap >= 0 else "window"
            subject = after.task if day.has_begun(task.id) else task.id
            yield Fault(rule, subject, f"leaves {gap} minutes from the end of {after.task} to {task.id}")


def _breaks(day: Day, resource: Resource) -> Iterator[Fault]:
    name, taken = resource.id, []
    for rule in resource.breaks:
        start = day.plan.breaks.get((name, rule.number))
        if start is None:
            if not resource.is_away(rule.earliest, rule.latest + rule.minutes):
                yield Fault("breaks", name, "has no break")
            continue
        if start >= day.now and not rule.earliest <= start <= rule.latest:
            yield Fault("breaks", name, "has a break outside its window")
        taken.append((start, rule))
    for (before, first), (start, rule) in pairwise(sorted(taken)):
        if start >= day.now and start < before + first.minutes + rule.gap:
            yield Fault("breaks", name, "has two breaks too close together")
    if resource.crew:
        group = next(group for group in day.break_groups(resource) if any(mate is resource for mate in group))
        for rule, _ in day.breaks_owed(resource):
            if len({day.plan.breaks.get((mate.id, rule.number)) for mate in group}) > 1:
                yield Fault("crew", name, "does not share a break with the crew")


def _route(day: Day, resource: Resource, replaced: Amendment) -> Iterator[Fault]:
    name, shift, call_in, now = resource.id, resource.shift, resource.call_in, day.now
    starts = ((day.plan.breaks.get((name, rule.number)), rule.minutes) for rule in resource.breaks)
    rests = [(start, start + minutes) for start, minutes in starts if start is not None]
    free, place, slack, pending = resource.start, resource.origin, 0, None
    route = day.plan.route(name)
    for task, placement in route:
        work = day.tasks[task].work
        if placement.start < now or task in day.reported:
            if pending:
                yield Fault("travel", pending, f"is planned for {name} during {task}")
            if placement.end > now and any(now <= start < placement.end for start, _ in rests):
                yield Fault("breaks", name, f"has a break during {task}")
        else:
            pending = task
            way = day.way(name, place, task, placement)
            begin = placement.start - (day.lead(name, task, placement) if work.early else 0)
            free, resting = max(free, resource.start), 0  # a shift may have been moved since its last task
            for start, end in rests:
                if free < end and start < begin:
                    resting += end - max(start, free)
                if start < placement.end and begin < end:
                    yield Fault("breaks", task, f"is worked by {name} in a break")
            allowed = min(slack, work.overlap) if shift and not resting else 0
            if free + way + resting - allowed > begin:
                detour = way != day.travel(place, placement.location)
                rule = (
                    "early" if begin < placement.start else "driver" if detour else "overlap" if allowed else "travel"
                )
                yield Fault(rule, task, f"cannot be reached in time by {name}")
            if (
                now + way > begin
                and task in replaced.placements
                and _is_news(name, replaced.placements[task], placement)
            ):
                yield Fault("notice", task, f"is too soon for {name} to get there")
            if call_in is not None and task == route[0][0]:
                called = now if resource.called is None else resource.called
                if called + call_in + way > begin:
                    yield Fault("call_in", task, f"is too soon to call in {name}")
            if resource.away and resource.is_away(begin, placement.end):
                yield Fault("absence", task, f"is held by {name}, who is away")
        free, place, slack = placement.end, placement.location, work.overlap
    if shift and pending and (back := free + day.travel(place, shift.base)) > resource.deadline:
        rule = "overtime" if back > resource.end + shift.max_overtime else "rest"
        yield Fault(rule, pending, f"keeps {name} past {day.clock(resource.deadline)}")


def _is_news(holder: str, old: Placement | None, new: Placement) -> bool:
    return old is None or holder not in old.holders or new.start < old.start or new.location != old.location


def _incompatible(day: Day, resource: Resource) -> Iterator[Fault]:
    roles = {task: placement.role(resource.id) for task, placement in day.plan.route(resource.id)}
    worked = set(roles.values())
    for pair in day.rules.incompatible:
        if pair[0] != pair[1] and worked.issuperset(pair):
            for task, role in roles.items():
                if role in pair and not day.has_begun(task):
                    yield Fault("incompatible", task, f"makes {resource.id} work as both {pair[0]} and {pair[1]}")


def counter_faults(day: Day, stays: dict[str, Stay]) -> Iterator[Fault]:
    """Of two flights at one counter, the one whose check-in opens later is at fault."""
    assert day.hall
    length, names, openings = day.hall.period, layout(day.hall), day.openings()
    taken: set[tuple[int, int]] = set()
    for flight, stay in sorted(stays.items(), key=lambda entry: (entry[1].start, entry[0])):
        coming, need = (
            [(time, run) for time, run in stay.periods(length) if time + length > day.now],
            openings.get(flight),
        )
        cells = {(time, position) for time, run in coming for position in run}
        if not coming:
            continue
        if (
            not need
            or need.start != stay.start
            or len(need.counts) != len(stay.runs)
            or list(need.counts[-len(coming) :]) != [len(run) for _, run in coming]
        ):
            yield Fault("counters", flight, "does not have the counters that it needs")
        elif not all(
            0 <= at < len(names) and names[at] and not day.is_counter_closed(names[at] or "", time)
            for time, at in cells
        ):
            yield Fault("counters", flight, "has a counter that is closed, or not in the same row")
        elif cells & taken:
            yield Fault("counters", flight, "shares a counter")
        else:
            taken |= cells


def unheld_pins(day: Day) -> list[str]:
    """The tasks whose pin the plan does not hold. Each must be published as a conflict."""
    unheld = []
    for task, pin in day.pins.items():
        placement = day.plan.placements.get(task)
        if placement is None:
            holds = not day.tasks[task].wanted
        else:
            holds = set(pin.resources) <= set(placement.holders) and pin.start in (None, placement.start)
        if not holds:
            unheld.append(task)
    return sorted(unheld)
