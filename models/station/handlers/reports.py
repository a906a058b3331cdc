"""The ramp's reports that a task has started, will overrun or has ended, and their withdrawal."""

from dataclasses import replace

from ...common.errors import FieldError, InputError
from ...common.handlers import newer
from ...common.minutes import DAY, minute, overlap
from ...common.plan import Placement
from ...common.state import Impact
from ..events import ReportWithdrawn, TaskFinished, TaskOverrunning, TaskStarted
from ..expectations import approach
from ..implied_reports import imply_from_start
from ..presumption import make_room, overrule, reopen
from ..silence import note_heard, note_unheard
from ..state import StationState
from ..tasks import Task, rest_id
from ..work import Standard
from .common import apply, find_task, reported_time, require_resources

Report = TaskStarted | TaskFinished | TaskOverrunning


def _open_task(state: StationState, name: str) -> Task:
    placement = state.plan.placements.get(find_task(state, name).id)
    if placement and not all(name in state.plan.held.get(holder, ()) for holder in placement.holders):
        raise FieldError("task", name, "it has been retired, so its record cannot change", "outdated")
    return state.tasks[name]


def _reported_on(state: StationState, event: Report) -> Placement | None:
    """The placement to which the ramp was working when what it reports happened: that of the team last told."""
    task = _open_task(state, event.task)
    if event.at.timestamp() < state.jobs[task.job].known.get(f"withdrawal of {task.id}", 0):
        raise FieldError("at", event.at, "the task's reports have been withdrawn since; send it anew", "outdated")
    if task.id in state.lapsed:
        until, earlier = state.lapsed[task.id]
        is_untold = state.dispatches and task.id not in state.notices.told and not state.has_begun(task.id)
        was_then = minute(getattr(event, "time", None) or event.at) < until
        if (was_then or is_untold) and all(name in state.roster for name in earlier.holders):
            return earlier
    return state.plan.placements.get(task.id)


@apply.register
def _start_task(event: TaskStarted, state: StationState) -> Impact:
    planned, task, start = _reported_on(state, event), state.tasks[event.task], reported_time(event, state)
    staff = planned.staff if planned else ()
    if event.staff is not None:
        staff = Placement.seats(event.staff)
    actual = task.placed(start, staff, event.vehicle or (planned.vehicle if planned else None))
    if task.refills and actual.holders:
        actual = actual._replace(vehicle=task.refills)
    _require_team(state, event, actual)
    job = state.jobs[task.job]
    known = newer(job.known, event, [f"start of {task.id}"])
    is_end_known = f"end of {task.id}" in job.known or (state.rules.reports and state.has_ended(task.id))
    if planned and is_end_known and (f"end of {task.id}" in job.known or start < planned.end):
        actual = actual._replace(end=max(planned.end, start + 1))
    else:
        is_end_known = False

    _learn_from_start(state, event, task, actual)
    impact = _report(state, task, actual, known)
    if state.rules.reports and not is_end_known:
        state.awaiting_end[task.id] = actual.end
        state.unheard.pop(task.id, None)
    note_heard(state, task.id, "start")
    return impact


def _require_team(state: StationState, event: TaskStarted, actual: Placement) -> None:
    shifts = [shift for _, shift in actual.staff]
    require_resources(state, "staff", shifts)
    require_resources(state, "vehicle", filter(None, [actual.vehicle]))
    if not actual.holders:
        raise InputError(f"staff is missing: {event.task} has no planned team, so name the shifts that started it")
    if len(set(actual.holders)) < len(actual.holders):
        raise FieldError("staff", event.staff, "name the shifts that started it, each once")
    if not all(state.roster[shift].shift for shift in shifts) or (
        actual.vehicle and state.roster[actual.vehicle].shift
    ):
        raise FieldError("staff", event.staff, "put shifts in `staff` and a vehicle in `vehicle`")


@apply.register
def _end_task(event: TaskFinished | TaskOverrunning, state: StationState) -> Impact:
    """No task is shorter than a minute. One that ends in the minute of its reported start keeps that start."""
    planned = state.plan.placements.get(event.task)
    is_reported = planned and f"start of {event.task}" in state.jobs[state.tasks[event.task].job].known
    return end_task(event, state, planned.start if planned and is_reported else None)


def end_task(event: TaskFinished | TaskOverrunning, state: StationState, reported_start: int | None) -> Impact:
    planned, task = _reported_on(state, event), state.tasks[event.task]
    if planned is None:
        raise FieldError("task", task.id, "nobody holds it; send task_started with its `staff` first")
    end = reported_time(event, state) if isinstance(event, TaskFinished) else max(minute(event.until), state.now)
    if end > state.now + DAY:
        remedy = "it is more than a day ahead; check the date"
        raise FieldError("until", getattr(event, "until", None), remedy, "implausible_time")
    known = newer(state.jobs[task.job].known, event, [f"end of {task.id}"])
    had_begun, start = state.has_begun(task.id), planned.start
    end += end == reported_start
    if not had_begun or end < start:
        start = min(state.now, end - task.duration(planned.staff))
    if task.id in state.awaiting_start and task.id in state.plan.placements and (way := approach(state, task.id)):
        start = max(start, min(way.soonest, state.now))
    actual = planned._replace(start=min(start, end - 1), end=end)

    if isinstance(event, TaskFinished):
        _learn_from_end(state, event, task, actual)
    impact = _report(state, task, actual, known)
    state.awaiting_end.pop(task.id, None)
    note_heard(state, task.id, "end")
    if state.rules.reports and isinstance(event, TaskOverrunning):
        state.awaiting_end[task.id] = end
    if state.rules.reports and not had_begun:
        note_unheard(state, task.id, "start", is_presumed=False)
    return impact


def _report(state: StationState, task: Task, actual: Placement, known: dict[str, float]) -> Impact:
    """Make a fact of `actual`. Work that was only presumed to have begun, and cannot have, is planned again."""
    impact = state.update(replace(state.jobs[task.job], known=known))
    if state.rules.reports and task.id not in state.reported:
        imply_from_start(state, task.id, actual, impact)
    planned = state.plan.placements.get(task.id)
    overrule(state, task.id, actual, impact)
    state.reported.add(task.id)
    state.lapsed.pop(task.id, None)
    state.awaiting_start.pop(task.id, None)
    make_room(state, task.id, planned, impact)
    return impact


def _learns(state: StationState) -> bool:
    return state.rules.reports and state.rules.learning


def _learn_from_start(state: StationState, event: TaskStarted, task: Task, actual: Placement) -> None:
    """A start shows how long a walk took, if the task was waiting for one person alone."""
    if not _learns(state):
        return
    state.learned.note_report(minute(event.at) - actual.start)
    order = state.awaiting_start.get(task.id)
    if not (order and task.id in state.plan.placements and set(order.holders) == set(actual.holders)):
        return
    if (way := approach(state, task.id)) and way.visits and not task.work.driver:
        *others, last = sorted(way.visits, key=lambda visit: visit.soonest)
        is_sure = last.previous is None or last.previous.id not in state.unheard
        if is_sure and last.soonest >= max([way.ready, *(visit.soonest + 2 for visit in others)]):
            state.learned.note_walk(last.origin, actual.location, actual.start - last.soonest)


def _learn_from_end(state: StationState, event: TaskFinished, task: Task, actual: Placement) -> None:
    """Only from work that was reported at both ends, and done in one go by a whole team."""
    job = state.jobs[task.job]
    is_repeated = state.has_ended(task.id) and task.id not in state.unheard
    if not _learns(state) or is_repeated:
        return
    state.learned.note_report(minute(event.at) - actual.end)
    is_measured = f"start of {task.id}" in job.known and task.id not in job.broken_off
    is_usual = task.is_whole and not task.missing(actual.staff)
    if is_measured and is_usual and job.flight and isinstance(task.work, Standard):
        state.learned.note_length(task.work, job.flight, actual.end - actual.start - task.load_minutes)


@apply.register
def _withdraw_report(event: ReportWithdrawn, state: StationState) -> Impact:
    task = _open_task(state, event.task)
    job = state.jobs[task.job]
    if event.report == "stop":
        return _resume(state, task)
    is_there = f"end of {task.id}" in job.known if event.report == "end" else state.has_begun(task.id)
    if not is_there or (event.report == "end" and task.id in job.broken_off):
        raise FieldError("task", task.id, f"it has no {event.report} to take back; check the task")
    known = newer(job.known, event, [f"withdrawal of {task.id}"])
    impact = state.update(replace(job, known=known))
    if event.report == "start":
        forget_work(state, task.id, impact)
    else:
        _forget_reports(state, task, ["end"])
        planned = state.plan.placements[task.id]
        actual = planned._replace(end=max(planned.start + task.duration(planned.staff), state.now + 1))
        overrule(state, task.id, actual, impact)
        make_room(state, task.id, planned, impact)
        if state.rules.reports:
            state.awaiting_end[task.id] = actual.end
    return impact


def _resume(state: StationState, task: Task) -> Impact:
    """Its team goes on with what was left of a task that was broken off."""
    job, rest = state.jobs[task.job], rest_id(task.id)
    if task.id not in job.broken_off:
        raise FieldError("task", task.id, "it has not been broken off; check the task")
    planned = state.plan.placements[task.id]
    actual = planned._replace(end=max(planned.end, state.now) + job.broken_off[task.id][1])
    if obstacle := _obstacle_to_resuming(state, task, actual):
        raise FieldError("task", task.id, f"{obstacle}, so its team cannot go on with it; leave it broken off")
    impact = Impact()
    reopen(state, rest, impact)
    if rest in state.plan.placements:
        overrule(state, rest, None, impact)
    job = state.jobs[job.id]
    broken_off = {name: stop for name, stop in job.broken_off.items() if name != task.id}
    impact.add(state.update(replace(job, broken_off=broken_off)))
    _forget_reports(state, task, ["end"])
    overrule(state, task.id, actual, impact)
    make_room(state, task.id, planned, impact)
    if state.rules.reports:
        state.awaiting_end[task.id] = actual.end
    return impact


def _obstacle_to_resuming(state: StationState, task: Task, actual: Placement) -> str | None:
    if (rest := rest_id(task.id)) in state.reported or state.has_ended(rest):
        return f"{rest} has been {'done' if state.has_ended(rest) else 'started'}"
    if not task.wanted:
        return "it is cancelled or withdrawn"
    if not task.work.indoor and overlap(state.closures, state.now, actual.end):
        return "the ramp is closed"
    for holder in actual.holders:
        if state.roster[holder].is_away(state.now, actual.end):
            return f"{holder} is away"
        for other, later in state.plan.route(holder):
            if later.start > actual.start and (other in state.reported or state.has_ended(other)):
                return f"{holder} has gone on to {other}"
    return None


def forget_work(state: StationState, name: str, impact: Impact) -> None:
    """Plan a task again as if it had never begun, whatever was reported of it."""
    _forget_reports(state, state.tasks[name], ["start", "end"])
    state.reported.discard(name)
    state.awaiting_end.pop(name, None)
    if state.has_begun(name):
        reopen(state, name, impact)
    else:  # it was reported to start this very minute
        overrule(state, name, None, impact)
    state.lapsed.pop(name, None)


def _forget_reports(state: StationState, task: Task, reports: list[str]) -> None:
    job, gone = state.jobs[task.job], {f"{report} of {task.id}" for report in reports}
    state.jobs[job.id] = replace(job, known={name: at for name, at in job.known.items() if name not in gone})
