"""How the times of a task are known."""

from ...models.station.state import StationState
from ...models.station.tasks import Task
from .records import Evidence


def of_start(state: StationState, task: Task) -> Evidence:
    if f"start of {task.id}" in state.jobs[task.job].known:
        return "reported"
    return "presumed" if state.has_begun(task.id) else "planned"


def of_end(state: StationState, task: Task) -> Evidence:
    """The end that the warning of an overrun gives is only an estimate, since it lay ahead when it was sent."""
    sent_at = state.jobs[task.job].known.get(f"end of {task.id}")
    placement = state.plan.placements[task.id]
    end = placement.end - (placement.end == placement.start + 1)  # one that ends as it starts is given a minute
    if sent_at is not None and end <= sent_at // 60 and task.id not in state.awaiting_end:
        return "reported"
    return "presumed" if state.has_begun(task.id) else "planned"


def of_task(state: StationState, task: Task) -> Evidence:
    start, end = of_start(state, task), of_end(state, task)
    return start if start == end else "partly reported"
