"""Events about people who are away, about vehicles, and about the ramp."""

import math
from dataclasses import replace

from ...common.errors import FieldError, unknown
from ...common.events import Event, StaffAbsent, StaffReturned, StaffTakenIll
from ...common.handlers import newer
from ...common.minutes import Span, cut_short, minute, span
from ...common.state import Impact
from ..events import (
    RampClosed,
    RampReopened,
    StockReported,
    VehicleReturned,
    VehicleUnavailable,
)
from ..presumption import (
    contradict,
    is_confirmed_by_successor,
    make_room,
    overrule,
    reopen_successors,
    stop,
    stop_if_under_way,
)
from ..roster import Resource
from ..state import StationState
from ..tasks import rest_id
from .common import apply, find_task


def _shifts(state: StationState, person: str) -> list[Resource]:
    if person not in state.roster.people:
        raise unknown("staff", person, "person", state.roster.people)
    return state.roster.people[person]


def _vehicle(state: StationState, name: str) -> Resource:
    if name not in state.roster or state.roster[name].shift:
        raise unknown("vehicle", name, "vehicle", (key for key, r in state.roster.items() if not r.shift))
    return state.roster[name]


def _overtaken(known: dict[str, float], event: Event, period: Span) -> Span:
    """A period as it stands if news of its end has come before the news of its start."""
    if known.get("return", 0) > event.at.timestamp():
        return cut_short([period], int(known["returned"]))[0]
    return period


def _end(known: dict[str, float], event: StaffReturned | VehicleReturned | RampReopened) -> dict[str, float]:
    return newer(known, event, ["return"]) | {"returned": minute(event.time or event.at)}


def _go_away(state: StationState, event: Event, resources: list[Resource], absence: Span) -> Impact:
    return _set_away(state, resources, [*resources[0].away, _overtaken(resources[0].known, event, absence)])


def _come_back(state: StationState, event: StaffReturned | VehicleReturned, resources: list[Resource]) -> Impact:
    known = _end(resources[0].known, event)
    for resource in resources:
        resource.known |= {name: known[name] for name in ("return", "returned")}
    return _set_away(state, resources, cut_short(resources[0].away, int(known["returned"])))


def _set_away(state: StationState, resources: list[Resource], spans: list[Span]) -> Impact:
    spans = sorted({(since, until) for since, until in spans if since < until})
    for resource in resources:
        resource.away = list(spans)
        if resource.shift:
            state.absences[resource.shift.staff] = list(spans)
    impact = Impact(resources={resource.id for resource in resources})
    for resource in resources:
        for task, placement in state.plan.route(resource.id):
            if placement.start < state.now and resource.is_away(placement.start, placement.start + 1):
                contradict(state, task, impact)
    return impact


@apply.register
def _absent(event: StaffAbsent, state: StationState) -> Impact:
    return _go_away(state, event, _shifts(state, event.staff), span(event.since, event.until))


@apply.register
def _break_down(event: VehicleUnavailable, state: StationState) -> Impact:
    vehicle, (since, until) = _vehicle(state, event.vehicle), span(event.since, event.until)
    task = find_task(state, event.task).id if event.task else None
    impact = _go_away(state, event, [vehicle], (since, until))
    at = max(since, state.retired_before)
    if task in _under_way(state, [vehicle], at) and vehicle.is_away(state.now, state.now + 1) and at <= state.now:
        assert task
        stop_if_under_way(state, task, at, impact)
        reopen_successors(state, task, impact)
    return impact


@apply.register
def _return_to_work(event: StaffReturned, state: StationState) -> Impact:
    return _come_back(state, event, _shifts(state, event.staff))


@apply.register
def _return_to_service(event: VehicleReturned, state: StationState) -> Impact:
    return _come_back(state, event, [_vehicle(state, event.vehicle)])


@apply.register
def _read_stock(event: StockReported, state: StationState) -> Impact:
    resource = _vehicle(state, event.vehicle)
    if not resource.vehicle or (capacity := resource.vehicle.capacity) is None:
        raise FieldError("vehicle", event.vehicle, "it has no `capacity`, so it has no stock; check the vehicle")
    if event.stock > capacity:
        raise FieldError("stock", event.stock, f"it holds at most {capacity:,}; check the unit")
    resource.known = newer(resource.known, event, ["stock"])
    resource.stock = event.stock, min(minute(event.at), state.now)
    return Impact(resources={resource.id})


@apply.register
def _fall_ill(event: StaffTakenIll, state: StationState) -> Impact:
    shifts = _shifts(state, event.staff)
    if event.since and not state.retired_before <= minute(event.since) <= minute(event.at):
        remedy = "it tells what has just happened; give a time up to `at`, or send staff_absent"
        raise FieldError("since", event.since, remedy, "implausible_time")
    in_hand = work_in_hand(state, event)
    for name in in_hand:
        if (rest := state.tasks.get(rest_id(name))) and rest.whole != state.tasks[name].whole:
            raise FieldError("staff", event.staff, f"the rest of {name} needs the id {rest.id}, which is in use")
    impact = _go_away(state, event, shifts, _illness(event))
    if shifts[0].is_away(state.now, state.now + 1):
        in_hand = [
            name for name in in_hand if not _goes_on_without(state, name, shifts, _stop_time(state, event), impact)
        ]
    break_off(state, event, in_hand, impact)
    return impact


def _illness(event: StaffTakenIll) -> Span:
    return span(event.since or event.at, event.until)


def _stop_time(state: StationState, event: StaffTakenIll) -> int:
    return minute(event.since) if event.since else state.now


def _goes_on_without(state: StationState, name: str, gone: list[Resource], at: int, impact: Impact) -> bool:
    """Where the rest are enough for a short team, they finish the task at their own pace."""
    task, planned = state.tasks[name], state.plan.placements.get(name)
    if not (planned and task.work.short and state.has_begun(name)):
        return False
    team = tuple(seat for seat in planned.staff if all(seat[1] != resource.id for resource in gone))
    if task.short_team(team) is None:
        return False
    end = at + math.ceil((planned.end - at) * task.duration(team) / task.duration(planned.staff))
    overrule(state, name, planned._replace(staff=team, end=end), impact)
    state.reported.add(name)
    if name in state.awaiting_end:
        state.awaiting_end[name] = end
    make_room(state, name, planned, impact)
    return True


def work_in_hand(state: StationState, event: StaffTakenIll) -> list[str]:
    found = _under_way(state, _shifts(state, event.staff), _stop_time(state, event))
    return [task for task in found if event.since or state.plan.placements[task].start < state.now]


def _under_way(state: StationState, resources: list[Resource], at: int) -> list[str]:
    """The tasks that these had in hand at a minute, less those that are known to have been finished since."""
    stops = (stop for resource in resources for stop in state.plan.route(resource.id))
    begun = (task for task, own in stops if own.start < at + (task in state.reported) and at < own.end)
    return [task for task in begun if not _is_known_to_be_over(state, task)]


def _is_known_to_be_over(state: StationState, task: str) -> bool:
    job = state.jobs[state.tasks[task].job]
    is_shown = f"end of {task}" in job.known or task in job.broken_off or job.off_blocks is not None
    return state.plan.placements[task].end <= state.now and (is_shown or is_confirmed_by_successor(state, task))


def break_off(state: StationState, event: StaffTakenIll, in_hand: list[str], impact: Impact) -> None:
    """End the work of someone who has been taken ill, unless they are back already."""
    _, back = _overtaken(_shifts(state, event.staff)[0].known, event, _illness(event))
    if back <= state.now:
        return
    for name in in_hand:
        if state.has_begun(name):  # or else it was to start after they fell ill, and is open again
            job = state.jobs[state.tasks[name].job]
            state.jobs[job.id] = replace(job, known=job.known | {f"end of {name}": event.at.timestamp()})
            stop(state, name, max(_stop_time(state, event), state.plan.placements[name].start + 1), impact)
            state.reported.add(name)
            if event.since:
                reopen_successors(state, name, impact)


@apply.register
def _close_ramp(event: RampClosed, state: StationState) -> Impact:
    closure = _overtaken(state.ramp_news, event, span(event.since, event.until))
    state.closures = sorted({(since, until) for since, until in [*state.closures, closure] if since < until})
    impact, (since, until) = _held_up(state, *closure), closure
    during = [(name, p) for name, p in state.plan.placements.items() if since < p.end and p.start < until]
    for name, placement in during:
        if not state.tasks[name].work.indoor and state.has_begun(name):
            if placement.start >= since:
                contradict(state, name, impact)
            # What was reported stands, so reported work stops only now; and work that is over is left as it is.
            at = max(since, state.now) if name in state.reported or placement.start >= since else since
            if at < until and placement.end > state.now:
                stop_if_under_way(state, name, at, impact)
    return impact


@apply.register
def _reopen_ramp(event: RampReopened, state: StationState) -> Impact:
    state.ramp_news = _end(state.ramp_news, event)
    time = minute(event.time or event.at)
    planned = max((until for since, until in state.closures if since <= time), default=time)
    state.closures = [(since, until) for since, until in cut_short(state.closures, time) if since < until]
    return _held_up(state, time, planned + 1)


def _held_up(state: StationState, since: int, until: int) -> Impact:
    """The jobs with outdoor work planned in a period."""
    during = (name for name, p in state.plan.placements.items() if since < p.end and state.now <= p.start < until)
    return Impact({state.tasks[name].job for name in during if not state.tasks[name].work.indoor})
