"""Events about single tasks: reports, additions and controllers' decisions."""

from collections.abc import Iterable
from dataclasses import replace

from .. import events as e
from ..day import Day, Impact, Pin
from ..errors import FieldError, InputError, unknown
from ..minutes import minute
from ..plan import Placement
from ..scenario import Schedule
from ..tasks import Task
from .common import add_one, apply, find_flight, newer, overrule, reopen, reported_time


def _task(day: Day, name: str) -> Task:
    if name not in day.tasks:
        raise unknown("task", name, "task", day.tasks)
    return day.tasks[name]


def _parts(day: Day, name: str) -> list[Task]:
    """The task, or all parts of it if it is split."""
    if name not in day.tasks and f"{name}#1" in day.tasks:
        return [task for task in day.tasks_of[day.tasks[f"{name}#1"].job] if task.whole == name]
    return [_task(day, name)]


def _require_resources(day: Day, field: str, names: Iterable[str]) -> None:
    for name in names:
        if name not in day.roster:
            raise unknown(field, name, "shift or vehicle", day.roster)


def _reportable(day: Day, event: e.TaskEvent) -> Placement | None:
    placement = day.plan.placements.get(_task(day, event.task).id)
    if placement and not all(event.task in day.plan.held.get(name, ()) for name in placement.holders):
        raise FieldError("task", event.task, "it has been retired, so its record cannot change")
    return placement


@apply.register
def _start_task(event: e.TaskStarted, day: Day) -> Impact:
    planned, task, start = _reportable(day, event), day.tasks[event.task], reported_time(event, day)
    staff = planned.staff if planned else ()
    if event.staff is not None:
        staff = Placement.seats(event.staff)
    vehicle = event.vehicle or (planned.vehicle if planned else None)
    actual = Placement(start, start + task.minutes, task.location, staff, vehicle)
    _require_resources(day, "staff", (shift for _, shift in staff))
    _require_resources(day, "vehicle", filter(None, [vehicle]))
    if not actual.holders or len(set(actual.holders)) < len(actual.holders):
        raise FieldError("staff", event.staff, "name the shifts that started it, each once")
    if not all(day.roster[shift].shift for _, shift in staff) or (vehicle and day.roster[vehicle].shift):
        raise FieldError("staff", event.staff, "put shifts in `staff` and a vehicle in `vehicle`")
    job = day.jobs[task.job]
    if planned and f"end of {task.id}" in job.known:
        actual = actual._replace(end=max(planned.end, start + 1))
    return _report(day, task, actual, newer(job.known, event, [f"start of {task.id}"]))


@apply.register
def _end_task(event: e.TaskFinished | e.TaskOverrunning, day: Day) -> Impact:
    planned, task = _reportable(day, event), day.tasks[event.task]
    if planned is None:
        raise FieldError("task", task.id, "nobody holds it; send task_started with its `staff` first")
    end = reported_time(event, day) if isinstance(event, e.TaskFinished) else max(minute(event.until), day.now)
    if end > day.now + 24 * 60:
        raise FieldError("until", getattr(event, "until", None), "it is more than a day ahead; check the date")
    start = planned.start
    if not day.has_begun(task.id) or end < start:
        start = min(day.now, end - task.minutes)
    known = newer(day.jobs[task.job].known, event, [f"end of {task.id}"])
    return _report(day, task, planned._replace(start=min(start, end - 1), end=end), known)


def _report(day: Day, task: Task, actual: Placement, known: dict[str, float]) -> Impact:
    """Make a fact of `actual`. Work that was only presumed to have begun, and cannot have, is planned again."""
    impact = day.update(replace(day.jobs[task.job], known=known))
    overrule(day, task.id, actual, impact)
    day.reported.add(task.id)
    following = [t.id for t in day.tasks_of[task.job] if any(after.task == task.id for after in t.after)]
    following += [other for holder in actual.holders for other, _ in day.plan.route(holder)]
    for other in following:
        presumed = day.plan.placements.get(other)
        if presumed and actual.start <= presumed.start < actual.end - min(
            task.work.overlap, day.tasks[other].work.overlap
        ):
            reopen(day, other, impact)
    for holder in actual.holders:
        for rule, start in list(day.breaks_taken(day.roster[holder])):
            if actual.start <= start < actual.end:
                impact.breaks_lost.add((holder, rule.number))
                del day.plan.breaks[holder, rule.number]
    return impact


@apply.register
def _add_task(event: e.TaskAdded, day: Day) -> Impact:
    if event.task:
        return add_one(day, "task", Schedule(tasks=[event.task]))
    assert event.flight
    assert event.standard
    job, standard = find_flight(day, event.flight), event.standard
    names = {task.whole.removeprefix(f"{job.id}/") for task in day.tasks_of[job.id]}
    if standard.task in names:
        raise FieldError("standard.task", standard.task, "the flight has such a task already; choose another name")
    for field, others in ("standard.after", standard.after), ("before", event.before):
        for name in set(others) - names:
            raise unknown(field, name, "task of this flight", sorted(names))
    for anchor in {standard.anchor, standard.latest_anchor or standard.anchor} - job.anchors(day.rules).keys():
        raise FieldError("standard.anchor", anchor, f"the flight has no {anchor}; use its other end")
    return day.update(replace(job, added=[*job.added, (standard, event.before)]))


@apply.register
def _withdraw(event: e.TaskWithdrawn, day: Day) -> Impact:
    job = day.jobs[_parts(day, event.task)[0].job]
    return day.update(replace(job, withdrawn=[*job.withdrawn, event.task]))


@apply.register
def _decide(event: e.TaskPinned | e.TaskForbidden | e.TaskReleased, day: Day) -> Impact:
    parts = _parts(day, event.task)
    named = [] if isinstance(event, e.TaskReleased) else list(dict.fromkeys(event.resources))
    _require_resources(day, "resources", named)
    job = day.jobs[parts[0].job]
    known = newer(job.known, event, [f"decision on {event.task}"])
    if isinstance(event, e.TaskPinned) and not (
        named or event.start or any(t.id in day.plan.placements for t in parts)
    ):
        raise InputError("nobody holds the task, so there is nothing to keep: give `resources` or `start`")
    day.jobs[job.id] = replace(job, known=known)
    for task in parts:
        pin, banned = day.pins.pop(task.id, None), day.bans.pop(task.id, [])
        if isinstance(event, e.TaskPinned):
            placement = day.plan.placements.get(task.id)
            kept = named if named or event.start or not placement else placement.holders
            start = minute(event.start) + task.due - parts[0].due if event.start else None
            pin, banned = Pin(tuple(kept), start), [name for name in banned if name not in kept]
        elif isinstance(event, e.TaskForbidden):
            pin = pin and pin._replace(resources=tuple(name for name in pin.resources if name not in named))
            banned = list(dict.fromkeys(banned + named))
        else:
            continue
        if pin and pin != Pin(()):
            day.pins[task.id] = pin
        if banned:
            day.bans[task.id] = banned
    return Impact({job.id})
