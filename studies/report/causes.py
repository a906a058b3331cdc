"""Why a task was late, followed back through the work as it was done."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ...models.common.days import undated
from ...models.common.minutes import overlap
from ...models.common.plan import Placement
from ...models.station.roster import Resource
from ...models.station.routes import visit_of
from ...models.station.state import StationState
from ...models.station.tasks import Job, Task
from . import evidence
from .records import Cause

_MOST_STEPS = 12
#: A step that explains fewer minutes is told only if they are a third of the delay.
_WORTH_TELLING = 3
#: An absence that was announced up to so many minutes before a task was due may be why nobody was there in time.
_SHORT_NOTICE = 30
_CHANGES = {"aircraft": ("attribute tail", "attribute body"), "stand": ("stand", "arrival_stand", "departure_stand")}


class Chain(NamedTuple):
    #: The flight's own task at which the most minutes were lost.
    held_by: Task
    cause: Cause
    steps: list[str]
    #: Whether what was lacking was a vehicle.
    lacks_vehicle: bool


class _Wait(NamedTuple):
    until: int
    kind: Literal["window", "pin", "closure", "task", "busy", "duty", "break", "away"]
    task: Task | None = None
    holder: Resource | None = None


def service_name(task: Task) -> str:
    return undated(task.whole.removeprefix(f"{task.job}/"))


def trace(state: StationState, task: Task, late: int) -> Chain:
    """Of a task that was `late` minutes late. The cause is the one that explains the most of them."""
    return _Trace(state, task, late).chain()


def lags(state: StationState, job: Job) -> Iterator[int]:
    """For each task that had no time to spare, and was reported to start: the minutes after which it could have."""
    for task in state.tasks_of[job.id]:
        placement = state.plan.placements.get(task.id)
        if placement and task.wanted and task.earliest == task.due and evidence.of_start(state, task) == "reported":
            yield max(0, placement.start - max(wait.until for wait in _waits(state, task, placement)))


class _Trace:
    def __init__(self, state: StationState, task: Task, late: int) -> None:
        self._state, self._job = state, task.job
        self._held_by, self._unexplained = task, late
        self._steps: list[str] = []
        self._minutes, self._lost_at, self._late = Counter[Cause](), Counter[str](), late
        self._lacks_vehicle = self._has_left_the_flight = False

    def chain(self) -> Chain:
        task: Task | None = self._held_by
        by_its_start = self._held_by.lateness(self._state.plan.placements[self._held_by.id])
        end_counts = self._held_by.is_due_by_end or by_its_start < self._late
        for _ in range(_MOST_STEPS):
            if task is None:
                break
            self._has_left_the_flight |= task.job != self._job
            before = self._held_by
            self._held_by = before if self._has_left_the_flight else task
            if end_counts:
                self._look_at_length(task)
            task, end_counts = self._look_at_start(task) if self._unexplained > 0 else None, True
        cause: Cause = self._minutes.most_common(1)[0][0] if self._minutes else "shortage"
        held_by = self._state.tasks[self._lost_at.most_common(1)[0][0]] if self._lost_at else self._held_by
        if cause in ("late start", "shortage") and (change := _late_change(self._state, held_by)):
            return Chain(held_by, "late change", [*self._steps, change], False)
        return Chain(held_by, cause, self._steps, self._lacks_vehicle and cause in ("breakdown", "shortage"))

    def _name(self, task: Task) -> str:
        name = f"the rest of {service_name(task)}" if task.rest_of else service_name(task)
        is_other_flight = task.job != self._job and self._state.jobs[task.job].flight
        return f"{name} of {undated(task.job)}" if is_other_flight else name

    def _explain(self, cause: Cause, step: str, minutes: int | None = None) -> None:
        """With no `minutes`, it explains all that is left."""
        minutes = self._unexplained if minutes is None else min(minutes, self._unexplained)
        self._minutes[cause] += minutes
        self._lost_at[self._held_by.id] += minutes
        self._unexplained -= minutes
        if minutes >= _WORTH_TELLING or 3 * minutes >= self._late:
            self._steps.append(step)

    def _look_at_length(self, task: Task) -> None:
        placement = self._state.plan.placements[task.id]
        standard = task.work.minutes + task.load_minutes if task.is_whole else task.minutes
        if (over := placement.end - placement.start - standard) <= 0:
            return
        is_known = evidence.of_task(self._state, task) == "reported"
        took = f"{self._name(task)} {'took' if is_known else 'is taken to have lasted'} {standard + over} min"
        if not (missing := task.missing(placement.staff)):
            self._explain("overrun", f"{took}, not {standard}", over)
            return
        self._steps.append(f"{took}, not {standard}, with {missing} fewer than its team")
        heads = Counter(role for role, _ in placement.staff)
        role = next(role for role, count in task.work.staff.items() if heads[role] < count)
        self._explain_shortage(task, role, over)

    def _look_at_start(self, task: Task) -> Task | None:
        """Returns the task to look at next, if any."""
        state, placement = self._state, self._state.plan.placements[task.id]
        if task.rest_of and self._explain_stop(task):
            return None
        waits = sorted(_waits(state, task, placement), key=lambda own: -min(own.until, placement.start))
        wait = waits[0]
        if (idle := placement.start - wait.until) > 0:
            self._explain_idle(task, placement, idle)
        if self._unexplained <= 0:
            return None
        # A team that is sent elsewhere while its flight is not ready comes back late, but that is the lesser cause.
        earlier = next((own for own in waits if own.holder is None), wait)
        if wait.holder and earlier.until > task.due and 2 * (lost := wait.until - earlier.until) < self._unexplained:
            trade = _trade(task, placement.role(wait.holder.id))
            self._explain("shortage", f"{self._name(task)} waited {lost} min for {trade}", lost)
            wait = earlier
        name, until = self._name(task), state.clock(min(wait.until, placement.start))
        if wait.holder:
            return self._look_at_holder(task, placement, wait, wait.holder)
        if wait.task:
            self._steps.append(f"{name} waited for {self._name(wait.task)} until {until}")
        elif wait.kind == "closure":
            self._explain("closure", f"{name} waited for the ramp to open at {until}")
        elif wait.kind == "pin":
            self._explain("decision", f"{name} was pinned to {until}")
        elif not self._minutes:
            self._explain("standard", f"{name} could not start before {until}")
        return wait.task

    def _explain_stop(self, rest: Task) -> bool:
        """Whether it is known why the work was broken off."""
        state = self._state
        if not (first := state.plan.placements.get(rest.rest_of or "")):
            return False
        stopped = f"{service_name(rest)} was broken off at {state.clock(first.end)}"
        for _, until in (span for span in state.closures if span[0] <= first.end < span[1]):
            self._explain("closure", f"{stopped}, and the ramp was closed until {state.clock(until)}")
            return True
        for holder in (state.roster[name] for name in first.holders if name in state.roster):
            if holder.is_away(first.end, first.end + 1):
                self._steps.append(stopped)
                self._explain_away([holder], None)
                return True
        return False

    def _explain_idle(self, task: Task, placement: Placement, idle: int) -> None:
        """By the record, its team could have been there sooner. They may have been sent only when another fell out."""
        state, echo = self._state, self._state.jobs[task.job].echo
        if echo and placement.start <= task.earliest and echo.held_by in state.tasks and not self._has_left_the_flight:
            self._held_by = state.tasks[echo.held_by]
            step = f"{service_name(self._held_by)} was expected to be late, and the TOBT moved to "
            self._explain("shortage", step + state.clock(echo.tobt), idle)
            return
        step = f"{self._name(task)} started at {state.clock(placement.start)}, {idle} min after it could have"
        pool = (own for role in (*task.work.staff, None) for own in _pool(state, task, role))
        since = task.due - _SHORT_NOTICE
        sudden = [own for own in pool if any(since <= span[0] <= placement.start for span in _away_on_duty(own))]
        if sudden and evidence.of_start(state, task) != "reported":
            self._steps.append(step)
            self._explain_away(sudden[:1], idle)
        else:
            self._explain("late start", step, idle)

    def _look_at_holder(self, task: Task, placement: Placement, wait: _Wait, holder: Resource) -> Task | None:
        state, role = self._state, placement.role(holder.id)
        self._lacks_vehicle = role is None
        waited = f"{self._name(task)} waited for {_trade(task, role)}"
        if wait.task is None:
            doing = {"duty": "to come on shift", "break": "to end a break", "away": "to return"}[wait.kind]
            self._steps.append(f"{waited} {doing}")
        else:
            self._steps.append(f"{waited} to come from {self._name(wait.task)}")
            earlier = state.plan.placements[wait.task.id]
            if earlier.end > wait.task.due + wait.task.minutes or earlier.end - earlier.start > wait.task.minutes:
                return wait.task
        self._explain_shortage(task, role, None)
        return None

    def _explain_shortage(self, task: Task, role: str | None, minutes: int | None) -> None:
        state = self._state
        start = max(_window_opens(state, task), min(task.due, state.plan.placements[task.id].start))
        pool = [own for own in _pool(state, task, role) if own.start <= start < own.end]
        if away := [own for own in pool if overlap(own.away, start, start + task.minutes)]:
            self._explain_away(away, minutes)
            return
        there = sum(not own.is_uncalled for own in pool)
        lacking = f"no {role} staff were" if role else f"no {task.work.vehicle} was"
        self._explain("shortage", f"at {state.clock(start)} {lacking} free nearby, of {there} on duty", minutes)

    def _explain_away(self, away: list[Resource], minutes: int | None) -> None:
        names = ", ".join(undated(own.shift.staff if own.shift else own.id) for own in away)
        verb = "was" if len(away) == 1 else "were"
        self._lacks_vehicle = away[0].vehicle is not None
        if self._lacks_vehicle:
            self._explain("breakdown", f"{names} {verb} out of service", minutes)
        else:
            self._explain("absence", f"{names} {verb} absent", minutes)


def _trade(task: Task, role: str | None) -> str:
    return f"{role} staff" if role else f"its {task.work.vehicle}"


def _pool(state: StationState, task: Task, role: str | None) -> Iterator[Resource]:
    """Those who could take a role in a task. With no role, the vehicles."""
    for own in state.roster.values():
        if (own.shift and role in own.shift.qualifications) or (
            not role and own.vehicle and own.vehicle.type == task.work.vehicle
        ):
            yield own


def _away_on_duty(resource: Resource) -> Iterator[tuple[int, int]]:
    return (span for span in resource.away if resource.start <= span[0] < resource.end)


def _window_opens(state: StationState, task: Task) -> int:
    """Our own TOBT, when it comes back, puts a pushback's earliest start off. That is no cause of the delay."""
    return min(task.earliest, task.due) if state.jobs[task.job].echo else task.earliest


def _late_change(state: StationState, task: Task) -> str | None:
    """Of the flight's stand or aircraft, when its team must have been on the way."""
    known, since = state.jobs[task.job].known, task.earliest - state.longest_approach
    for what, fields in _CHANGES.items():
        time = int(max(known.get(field, 0) for field in fields) // 60)
        if since <= time <= state.plan.placements[task.id].start:
            return f"the {what} was changed at {state.clock(time)}"
    return None


def _waits(state: StationState, task: Task, placement: Placement) -> Iterator[_Wait]:
    """Each thing that the task could not start before. Of two that end together, the first is the likelier cause."""
    if (pin := state.pins.get(task.id)) and pin.start == placement.start:
        yield _Wait(placement.start, "pin")
    for _, until in () if task.work.indoor else state.closures:
        if _window_opens(state, task) < until <= placement.start:
            yield _Wait(until, "closure")
    for after in task.after:
        if earlier := state.plan.placements.get(after.task):
            yield _Wait(earlier.end + after.least, "task", state.tasks[after.task])
    yield _Wait(_window_opens(state, task), "window")
    for holder in (state.roster[name] for name in placement.holders if name in state.roster):
        if task.keeper and holder.vehicle:
            continue
        visit = visit_of(state, holder, task, placement)
        yield _Wait(visit.soonest, "busy" if visit.previous else "duty", visit.previous, holder)
        for _, until in holder.away:
            if until <= placement.start:
                yield _Wait(until, "away", None, holder)
        for _, end in visit.breaks:
            yield _Wait(end + visit.way_after_a_break + visit.lead, "break", None, holder)
