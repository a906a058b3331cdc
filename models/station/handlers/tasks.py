"""Events about single tasks: additions, acknowledgements and controllers' decisions."""

from dataclasses import replace

from ...common.errors import FieldError, InputError, require_unique, unknown
from ...common.events import (
    ObligationAnswered,
    ProblemReported,
    ProblemResolved,
    SourcePolled,
    TaskAcknowledged,
    TaskPinned,
    TaskReleased,
)
from ...common.handlers import newer
from ...common.minutes import minute
from ...common.obligations import find
from ...common.state import Impact, Pin
from ..consequences import treat_again
from ..events import (
    HoldoverLapsed,
    TaskAdded,
    TaskForbidden,
    TaskRestored,
    TaskWithdrawn,
)
from ..expectations import told_start
from ..presumption import stop_if_under_way
from ..scenario import Schedule, require_own_places
from ..state import StationState
from ..tasks import Job, Task, rest_id
from ..work import StandaloneTask, Standard
from .common import add_one, apply, find_flight, find_task, require_resources


def _parts(state: StationState, name: str, field: str = "task") -> list[Task]:
    """The task, or all parts of it if it is split."""
    if name not in state.tasks and f"{name}#1" in state.tasks:
        return [task for task in state.tasks_of[state.tasks[f"{name}#1"].job] if task.whole == name]
    return [find_task(state, name, field)]


def _require_linked(job: Job, task: StandaloneTask) -> None:
    members = [] if job.flight or job.check_in else [job.id, *(other.id for other in job.linked)]
    for name in (name for name in task.after if name not in members):
        raise FieldError("task.after", name, "name only standalone tasks that precedences tie to each other already")


@apply.register
def _add_task(event: TaskAdded, state: StationState) -> Impact:
    if event.task:
        if (job := state.jobs.get(event.task.id)) and job.id in job.withdrawn and not job.flight:
            Schedule(tasks=[event.task]).require_places(state.places)
            _require_linked(job, event.task)
            return state.update(replace(_restored(job, job.id), source=event.task, location=event.task.location))
        if event.task.after:
            Schedule(tasks=[event.task]).require_places(state.places)
            require_unique("task.id", [event.task.id], {*state.jobs, *state.tasks})
            job = state.jobs[_parts(state, event.task.after[0], "task.after")[0].job]
            _require_linked(job, event.task)
            return state.update(replace(job, linked=[*job.linked, event.task]))
        return add_one(state, "task", Schedule(tasks=[event.task]))
    assert event.flight
    assert event.standard
    job, standard = find_flight(state, event.flight), event.standard
    names = {task.whole.removeprefix(f"{job.id}/") for task in state.tasks_of[job.id]}
    if (name := f"{job.id}/{standard.task}") in job.withdrawn:
        job = _restored(job, name)
    elif standard.task in names:
        raise FieldError("standard.task", standard.task, "the flight has such a task already; choose another name")
    for field, others in ("standard.after", standard.after), ("before", event.before):
        for name in set(others) - names:
            raise unknown(field, name, "task of this flight", sorted(names))
    require_own_places("standard", standard, state.places)
    if standard.vehicle_until and standard.vehicle_until not in names:
        raise unknown("standard.vehicle_until", standard.vehicle_until, "task of this flight", sorted(names))
    for anchor in {standard.anchor, standard.latest_anchor or standard.anchor} - job.anchors(state.rules).keys():
        raise FieldError("standard.anchor", anchor, f"the flight has no {anchor}; use its other end")
    return state.update(replace(job, added=[*job.added, (standard, event.before)]))


@apply.register
def _treat_again(event: HoldoverLapsed, state: StationState) -> Impact:
    task, impact = find_task(state, event.task), Impact()
    if not (isinstance(task.work, Standard) and task.work.anchor == "departure" and state.has_begun(task.id)):
        raise FieldError("task", task.id, "it is no work for a departure that has begun; check the task")
    treat_again(state, task, impact)
    return impact


@apply.register
def _withdraw(event: TaskWithdrawn, state: StationState) -> Impact:
    job = state.jobs[_parts(state, event.task)[0].job]
    if job.refills:
        raise FieldError("task", event.task, f"the plan needs it for the stock of {job.refills}; send stock_reported")
    impact = Impact()
    for task in [task.id for task in state.tasks_of[job.id] if event.task in (task.id, task.whole)]:
        stop_if_under_way(state, task, state.now, impact)
    job = state.jobs[job.id]
    rest = [rest_id(event.task)] * (event.task in impact.overruled)
    impact.add(state.update(replace(job, withdrawn=[*job.withdrawn, event.task, *rest])))
    return impact


def _restored(job: Job, task: str) -> Job:
    return replace(job, withdrawn=[name for name in job.withdrawn if name not in (task, rest_id(task))])


@apply.register
def _restore(event: TaskRestored, state: StationState) -> Impact:
    job = state.jobs[_parts(state, event.task)[0].job]
    if event.task not in job.withdrawn:
        raise FieldError("task", event.task, "it is not withdrawn; for a cancelled flight, send flight_reinstated")
    return state.update(_restored(job, event.task))


@apply.register
def _acknowledge(event: TaskAcknowledged, state: StationState) -> Impact:
    task, placement = find_task(state, event.task).id, state.plan.placements.get(event.task)
    require_resources(state, "shift", filter(None, [event.shift]))
    is_ahead = not (event.recall or state.has_begun(task))
    if placement and is_ahead and event.start:
        start = told_start(state, task) if task in state.awaiting_start else placement.start
        if minute(event.start) != start:
            raise FieldError(
                "start", event.start, f"it has moved to {state.clock(start)}; acknowledge that", "outdated"
            )
    if event.recall or not state.dispatches:
        return Impact()  # it is for the controllers, and no plan depends on it
    told = state.notices.told.get(task, {})
    if placement and state.has_begun(task) and (event.shift is None or placement.role(event.shift)):
        return Impact()  # it comes late, and does no harm
    if not told or (event.shift and event.shift not in told):
        field, value = ("shift", event.shift) if told else ("task", task)
        raise FieldError(field, value, f"{event.shift or 'its team'} has not been told of it, or has been recalled")
    _mark_as_seen(state, task, event.shift)
    return Impact()


def _mark_as_seen(state: StationState, task: str, shift: str | None) -> None:
    told = state.notices.told[task]
    seen = {name: notice._replace(acknowledged=True) for name, notice in told.items() if shift in (None, name)}
    state.notices.told[task] = told | seen
    state.notices.status.pop(task, None)  # so that it is published again
    state.notices.set_timer(task, state.now)


@apply.register
def _answer(event: ObligationAnswered, state: StationState) -> Impact:
    """The store enters the answers. A job that has been told is acknowledged too."""
    for own in filter(None, (find(state.obligations, name) for name in event.obligations)):
        if (
            own.kind == "job"
            and own.shift in state.notices.told.get(own.subject, ())
            and not state.has_begun(own.subject)
        ):
            _mark_as_seen(state, own.subject, own.shift)
    return Impact()


@apply.register
def _note_problem(event: ProblemReported | ProblemResolved | SourcePolled, state: StationState) -> Impact:
    return Impact()


@apply.register
def _decide(event: TaskPinned | TaskForbidden | TaskReleased, state: StationState) -> Impact:
    parts = _parts(state, event.task)
    if parts[0].refills and not isinstance(event, TaskReleased):
        raise FieldError("task", event.task, "a refill moves with the work that needs it; pin or forbid that instead")
    named = [] if isinstance(event, TaskReleased) else list(dict.fromkeys(event.resources))
    require_resources(state, "resources", named)
    job = state.jobs[parts[0].job]
    known = newer(job.known, event, [f"decision on {event.task}"])
    if isinstance(event, TaskPinned) and not (
        named or event.start or any(t.id in state.plan.placements for t in parts)
    ):
        raise InputError("nobody holds the task, so there is nothing to keep: give `resources` or `start`")
    state.jobs[job.id] = replace(job, known=known)
    for task in parts:
        pin, banned = state.pins.pop(task.id, None), state.bans.pop(task.id, [])
        if isinstance(event, TaskPinned):
            placement = state.plan.placements.get(task.id)
            kept = named if named or event.start or not placement else placement.holders
            start = minute(event.start) + task.due - parts[0].due if event.start else None
            pin, banned = Pin(tuple(kept), start), [name for name in banned if name not in kept]
        elif isinstance(event, TaskForbidden):
            pin = pin and pin._replace(resources=tuple(name for name in pin.resources if name not in named))
            banned = list(dict.fromkeys(banned + named))
        else:
            continue
        if pin and pin != Pin(()):
            state.pins[task.id] = pin
        if banned:
            state.bans[task.id] = banned
    return Impact({job.id})
