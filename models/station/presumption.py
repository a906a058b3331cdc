"""News beats presumption.

A task is presumed to begin when it was planned to. If later news shows that it cannot have, or that it was of no use,
it is planned again. What was reported stands.
"""

from collections.abc import Iterable
from dataclasses import replace

from ..common.plan import Placement
from ..common.state import Impact
from .roster import Walk
from .routes import leaving_time, note_walks
from .state import StationState
from .tasks import Job, Task, needs_aircraft, rest_id, shared_minutes
from .work import Standard

#: An aircraft may come in this many minutes before its estimate with nobody saying so.
_TOO_SOON = 20


def overrule(state: StationState, task: str, actual: Placement | None, impact: Impact) -> None:
    """Put what is known to have happened in the place of what was published."""
    published = state.plan.placements.get(task)
    note_walks(state, task)
    impact.overruled.setdefault(task, published)
    impact.jobs.add(state.tasks[task].job)
    impact.resources.update(holder for side in (published, actual) if side for holder in side.holders)
    state.plan.place(task, actual)
    state.recount([task])


def is_presumed(state: StationState, task: str) -> bool:
    """Whether a task has begun by the plan alone, and has not been retired."""
    if not state.has_begun(task) or task in state.reported:
        return False
    return all(task in state.plan.held.get(name, ()) for name in state.plan.placements[task].holders)


def reopen(state: StationState, task: str, impact: Impact) -> None:
    """Take a presumed task out of the plan, and with it those that were presumed to follow it."""
    if not is_presumed(state, task):
        return
    state.lapsed[task] = state.now, state.plan.placements[task]
    state.awaiting_end.pop(task, None)
    state.unheard.pop(task, None)
    overrule(state, task, None, impact)
    job = state.jobs[state.tasks[task].job]
    for other in _successors(state, task):
        reopen(state, other, impact)
    if task in job.broken_off:  # nothing of it was done, so it has no rest
        job = state.jobs[job.id]
        broken_off = dict(job.broken_off)
        while broken_off.pop(task, None):
            task = rest_id(task)
        state.update(replace(job, broken_off=broken_off))


def make_room(state: StationState, name: str, planned: Placement | None, impact: Impact) -> None:
    """Once a task is known to run at other times than `planned`, reopen the work and the breaks presumed in them."""
    task, actual, successors = state.tasks[name], state.plan.placements[name], _successors(state, name)
    for other in successors + [other for holder in actual.holders for other, _ in state.plan.route(holder)]:
        presumed, shared = state.plan.placements.get(other), shared_minutes(task, state.tasks[other])
        if other == name or not presumed or presumed.start >= actual.end - shared:
            continue
        # If this task started late, what was to follow it may have been presumed to start before it.
        was_to_follow = planned and planned.start < presumed.start
        if actual.start <= presumed.start or (was_to_follow and (other in successors or actual.start < presumed.end)):
            reopen(state, other, impact)
    for holder in actual.holders:
        for rule, start in list(state.breaks_taken(state.roster[holder])):
            if actual.start <= start < actual.end:
                impact.breaks_lost.add((holder, rule.number))
                del state.plan.breaks[holder, rule.number]


def _successors(state: StationState, task: str) -> list[str]:
    others = state.tasks_of[state.tasks[task].job]
    return [other.id for other in others if any(after.task == task for after in other.after)]


def _is_confirmed(state: StationState, task: str) -> bool:
    return task in state.reported or is_confirmed_by_successor(state, task)


def is_confirmed_by_successor(state: StationState, task: str) -> bool:
    return any(_is_confirmed(state, other) for other in _successors(state, task))


def is_reported_before(state: StationState, task: Task, arrival: int) -> bool:
    """Whether work on an aircraft was reported so long before its arrival that another flight must have been meant."""
    if task.id not in state.reported or not needs_aircraft(task.work):
        return False
    return state.plan.placements[task.id].start < arrival - _TOO_SOON


def contradict(state: StationState, task: str, impact: Impact) -> None:
    """Reopen a task that news contradicts, unless a report shows that it was done, or it is too late to do it."""
    if not is_presumed(state, task) or _is_confirmed(state, task):
        return
    spec, placement = state.tasks[task], state.plan.placements[task]
    if state.jobs[spec.job].off_blocks is None and spec.wanted and spec.last >= state.now:
        for _, shift in placement.staff:
            # Those who are presumed to be there now have really walked there.
            if state.now <= placement.end and not state.roster[shift].is_away(placement.start, state.now):
                left = leaving_time(state, shift, task)
                state.roster[shift].walk = Walk(placement.location, left, state.now, state.now + placement.start - left)
        reopen(state, task, impact)


def stop(state: StationState, task: str, at: int, impact: Impact) -> None:
    """End a task under way at the minute `at`. What is left of it becomes the task `<id>+`."""
    placement, job = state.plan.placements[task], state.jobs[state.tasks[task].job]
    left = placement.end - at + job.broken_off.get(task, (0, 0))[1]
    impact.add(state.update(replace(job, broken_off=job.broken_off | {task: (at, left)})))
    overrule(state, task, placement._replace(end=at), impact)
    state.awaiting_end.pop(task, None)


def stop_if_under_way(state: StationState, task: str, at: int, impact: Impact) -> None:
    placement, rest = state.plan.placements.get(task), state.tasks.get(rest_id(task))
    can_name_rest = rest is None or rest.whole == state.tasks[task].whole
    if not (placement and state.has_begun(task) and can_name_rest):
        return
    if (at := max(at, placement.start + 1)) < placement.end:
        stop(state, task, at, impact)


def reopen_successors(state: StationState, task: str, impact: Impact) -> None:
    """Of a task that has turned out to be broken off. What was presumed to follow it now waits for its rest."""
    for other in _successors(state, rest_id(task)):
        reopen(state, other, impact)


def reconsider(state: StationState, name: str, impact: Impact) -> None:
    """Hold the work that a flight is presumed to have had against all that is now known of the flight."""
    job = state.jobs[name]
    if not job.flight or not (begun := [task for task in state.tasks_of[name] if state.has_begun(task.id)]):
        return
    anchors = job.anchors(state.rules)
    may_be_elsewhere = "arrival" in anchors and not has_been_at_its_stand(state, job)
    for task in begun:
        if not (placement := state.plan.placements.get(task.id)) or not isinstance(work := task.work, Standard):
            continue
        if not task.wanted:
            # Contract rule 11 is a rule of dispatch: without it, work on a cancelled flight runs to its end.
            if state.dispatches and not task.former:
                stop_if_under_way(state, task.id, state.now, impact)
            continue
        # Meeting an aircraft, or pushing it back, is of no use at any other time than that of its movement.
        movement, is_at_movement = job.anchors_for(work, anchors)[work.anchor], work.earliest + work.minutes > 0
        if work.anchor == "arrival":
            is_early = (
                placement.start < movement if needs_aircraft(work) else is_at_movement and placement.end <= movement
            )
        else:
            is_early = needs_aircraft(work) and placement.start < job.aircraft_from(anchors)
            is_early |= is_at_movement and movement >= state.now and placement.start < movement + work.earliest
        if is_early or (may_be_elsewhere and not work.indoor and placement.location != task.location):
            contradict(state, task.id, impact)


def has_been_at_its_stand(state: StationState, job: Job) -> bool:
    """An aircraft is not towed before its first work is done. Until then, another stand is where it really came in."""
    on_aircraft = (task.id for task in state.tasks_of[job.id] if needs_aircraft(task.work) and state.has_begun(task.id))
    is_served = any(name in state.reported or state.plan.placements[name].end <= state.now for name in on_aircraft)
    return job.on_blocks is not None or is_served


def change_aircraft(state: StationState, name: str, impact: Impact) -> None:
    """The work on the old aircraft for its departure is needed again on the new one."""
    job = state.jobs[name]
    if job.off_blocks is not None:
        return
    tasks = state.tasks_of[name]
    works = {t.id: t.work for t in tasks if isinstance(t.work, Standard) and t.work.anchor == "departure" and t.wanted}
    counters = {t.id for t in tasks if state.hall and t.location == state.hall.location != job.location}
    on_aircraft = [task for task, work in works.items() if not work.before_arrival and task not in counters]
    for task in on_aircraft:
        contradict(state, task, impact)
    done = [task for task in on_aircraft if state.has_begun(task)]
    for task in done:
        stop_if_under_way(state, task, state.now, impact)
    job = state.jobs[name]
    wholes = {state.tasks[task].whole for task in done}
    left_over = [t.id for t in state.tasks_of[name] if t.whole in wholes and t.wanted and not state.has_begun(t.id)]
    state.update(replace(job, withdrawn=job.withdrawn + left_over))
    impact.add(state.update(needing_again(state, state.jobs[name], (works[task] for task in done))))


def needing_again(state: StationState, job: Job, done: Iterable[Standard]) -> Job:
    """The job with each of these tasks once more, as `<task>-again`, before all that waited for the first."""

    def first_name(name: str) -> str:
        return job.repeats.get(name, name)

    ahead = (task.work for task in state.tasks_of[job.id] if task.wanted and not state.has_begun(task.id))
    waiting = {work.task: work for work in ahead if isinstance(work, Standard)}
    pending = set(map(first_name, waiting))
    works = {first_name(work.task): work for work in done if first_name(work.task) not in pending}
    names = {first: f"{first}-again{len(job.added) or ''}" for first in works}
    added = []
    for first, work in works.items():
        after = [names[earlier] for earlier in map(first_name, work.after) if earlier in names]
        before = [name for name, other in waiting.items() if first in map(first_name, other.after)]
        changes: dict[str, object] = {"task": names[first], "after": after, "gaps": {}}
        if work.vehicle_until:
            changes["vehicle_until"] = names.get(first_name(work.vehicle_until), work.vehicle_until)
        added.append((work.model_copy(update=changes), before))
    repeats = {name: first for first, name in names.items()}
    return replace(job, added=job.added + added, repeats=job.repeats | repeats)
