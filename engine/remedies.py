"""A way to end the shortage that leaves a task uncovered. None is offered until a what-if has shown that it works.

The explanation of an uncovered task only guesses at a remedy, and for that task alone. Here that guess is tried, and
so are hours and people enough for the whole shortage, cut down to what the plan then uses. The cheapest wins.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..models.common.days import date_of
from ..models.common.errors import FieldError
from ..models.common.events import parse_one_of
from ..models.common.fields import parse_instant
from ..models.common.minutes import HOUR, Span, minute, moment
from ..models.station.events import EVENT_TYPES
from ..models.station.explanations import MOST_EXTRA, diagnose, extra_name, in_minutes, lacking, uncovered_before
from ..models.station.routes import back_at_base, walk
from ..models.station.state import StationState
from ..models.station.tasks import Task
from .factory import AnyPlanner
from .station import StationPlanner
from .whatif import fork_at

#: Events with no `id`, `station` or `at`.
Events = list[dict[str, Any]]

#: Uncovered tasks are of one shortage while no more minutes than this lie between them.
_GAP = 3 * HOUR
#: The shortest and the longest extra shift, the length from which it has a break, and that break.
_SHORTEST, _LONGEST, _WITH_A_BREAK, _BREAK = 3 * HOUR, 10 * HOUR, 6 * HOUR, 30
#: How often more people are added while a part of the shortage is left, and how many are then tried without.
_ROUNDS, _MOST_DROPPED = 5, 12
_QUARTER = 15


class Remedy(NamedTuple):
    text: str
    #: Empty if nothing that was tried covers the task.
    events: Events
    #: The uncovered tasks that it covers.
    covers: list[str]


class _Trial(NamedTuple):
    events: Events
    state: StationState
    #: The day's cost, with the price of the hours and vehicles that the plan's own cost leaves out.
    cost: int


def remedy(planner: AnyPlanner, task: str, now: int = 0) -> Remedy:
    """For an uncovered task of a station."""
    if not isinstance(planner, StationPlanner) or task not in planner.store.state.uncovered:
        raise FieldError("task", task[:200], "it is no uncovered task of a station, so it needs no remedy")
    uncovered = set(planner.store.state.uncovered)
    planner = fork_at(planner, now)
    (store := planner.store.copy()).take([], now)
    state = store.state
    said, events = diagnose(state, state.tasks[task])
    if said.cause == "window_passed":
        return Remedy("it is too late to do it, so withdraw it", events, [])
    search = _Search(planner, state, task)
    trials = sorted(filter(search.works, search.trials()), key=lambda trial: trial.cost)
    if not trials:
        return Remedy("neither longer hours, nor more people, nor another vehicle would cover it", [], [])
    best = search.cut_down(trials[0])
    steps = Counter(_in_words(state, event) for event in best.events)
    text = "; ".join(text if times == 1 else f"{text} ({times} times)" for text, times in steps.items())
    return Remedy(text, best.events, sorted(uncovered - best.state.uncovered))


class _Search:
    def __init__(self, planner: StationPlanner, state: StationState, task: str) -> None:
        """`state` is the planner's at the present minute. Each trial starts from the planner, as a what-if does."""
        self._planner, self._state, self._task = planner, state, task
        self._first = self._state.tasks[task]
        while (earlier := uncovered_before(self._state, self._first)) is not None:
            self._first = self._state.tasks[earlier]
        self._shortage = _shortage(self._state, self._first)
        start = max(self._state.now, min(own.earliest for own in self._shortage) - self._state.longest_approach)
        end = max(max(own.due, start) + own.minutes for own in self._shortage) + HOUR
        self._span = start, min(end, start + _LONGEST)

    def works(self, trial: _Trial) -> bool:
        return self._task not in trial.state.uncovered and len(trial.state.uncovered) < len(self._state.uncovered)

    def trials(self) -> Iterator[_Trial]:
        if guess := [self._as_a_real_shift(event) for event in diagnose(self._state, self._first)[1]]:
            yield self._try(guess)
        if (longer := [self._to_the_end(event) for event in guess]) != guess:
            yield self._try(longer)
        extras, left, state = Events(), self._shortage, self._state
        for _ in range(_ROUNDS):
            task = self._first if self._first in left else left[0]
            extras = self._with_more(extras, task, lacking(state, task))
            yield (trial := self._try(extras))
            if task.id in trial.state.uncovered and task.work.vehicle:  # its stock, or its place, may be what lacks
                yield (trial := self._try(extras := self._with_more(extras, task, [""])))
            state, left = trial.state, [own for own in self._shortage if own.id in trial.state.uncovered]
            if not left:
                return

    def _try(self, events: Events) -> _Trial:
        state, twin = self._state, self._planner.fork()
        heading = {"station": state.scenario.station, "at": moment(state.now, "UTC")}
        named = (heading | event | {"id": f"remedy {state.now} {n}"} for n, event in enumerate(events))
        twin.repair([parse_one_of(EVENT_TYPES, event) for event in named], state.now)
        price = sum(_price(state, event) for event in events)
        return _Trial(events, twin.store.state, twin.store.tracker.cost().total + price)

    def _as_a_real_shift(self, event: dict[str, Any]) -> dict[str, Any]:
        """The guess adds someone for the minutes of one task."""
        if event["type"] != "shift_added":
            return event
        return _shift(self._state, event["shift"], self._first, _hours(event["shift"]))

    def _to_the_end(self, event: dict[str, Any]) -> dict[str, Any]:
        """Longer hours that last as long as the shortage."""
        if "max_overtime" not in event:
            return event
        resource = self._state.roster[event["shift"]]
        assert resource.shift
        wanted = min(self._span[1] - resource.end, resource.shift.max_overtime + MOST_EXTRA)
        return event | {"max_overtime": max(event["max_overtime"], wanted)}

    def _with_more(self, extras: Events, task: Task, roles: list[str]) -> Events:
        state, extras = self._state, list(extras)
        for role in roles:
            name = extra_name(state, role or task.work.vehicle, {_name_of(event) for event in extras})
            if role:
                extras.append(_shift(state, {"id": name, "qualifications": [role]}, task, self._span))
            else:
                vehicle = {"id": name, "type": task.work.vehicle, "base": task.location}
                extras.append({"type": "schedule_extended", "vehicles": [vehicle]})
        return extras

    def cut_down(self, best: _Trial) -> _Trial:
        """Without what the plan does not use, or can do as well without."""
        best = self._better(best, self._used(best))
        for name in [_name_of(event) for event in reversed(best.events)][:_MOST_DROPPED]:
            best = self._better(best, [event for event in best.events if _name_of(event) != name])
        return self._better(best, self._used(best))

    def _used(self, trial: _Trial) -> Events:
        return [own for event in trial.events if (own := _as_used(self._state, trial.state, event, self._first))]

    def _better(self, best: _Trial, events: Events) -> _Trial:
        trial = self._try(events) if events and events != best.events else best
        return trial if self.works(trial) and trial.cost <= best.cost else best


def _shortage(state: StationState, task: Task) -> list[Task]:
    """The uncovered tasks around this one that need what it lacks, in the order of their times."""
    roles = set(lacking(state, task))

    def is_alike(other: Task) -> bool:
        needs_it = not roles.isdisjoint(other.work.staff) or ("" in roles and other.work.vehicle == task.work.vehicle)
        return needs_it and other.last >= state.now

    alike = (own for own in map(state.tasks.__getitem__, state.uncovered | {task.id}) if own is task or is_alike(own))
    group: list[Task] = []
    for other in sorted(alike, key=lambda own: (own.due, own.id)):
        if group and other.due > group[-1].due + group[-1].minutes + _GAP:
            if task in group:
                break
            group = []
        group.append(other)
    return [
        own for own in group if abs(own.due - task.due) < _LONGEST // 2 or task.due <= own.due < group[0].due + _LONGEST
    ]


def _shift(state: StationState, fields: dict[str, Any], task: Task, hours: Span) -> dict[str, Any]:
    """An extra shift, which starts where others of its trade do."""
    role, start, end = fields["qualifications"][0], hours[0], max(hours[1], hours[0] + _SHORTEST)
    shifts = (own.shift for own in state.roster.values() if own.shift)
    bases = Counter(shift.base for shift in shifts if role in shift.qualifications)
    shift = {"base": max(bases, key=bases.__getitem__, default=task.location), "max_overtime": HOUR} | fields
    shift |= {
        "staff": fields["id"].replace("-", " ").capitalize(),
        "start": _iso(state, start),
        "end": _iso(state, end),
    }
    rest = {"earliest": _iso(state, start + 2 * HOUR), "latest": _iso(state, start + _WITH_A_BREAK), "minutes": _BREAK}
    return {"type": "shift_added", "shift": shift | {"breaks": [rest] * (end - start > _WITH_A_BREAK + _BREAK)}}


def _name_of(event: dict[str, Any]) -> str | None:
    """Of the shift or vehicle that an event adds or changes."""
    subject = event["vehicles"][0] if "vehicles" in event else event.get("shift")
    return subject["id"] if isinstance(subject, dict) else subject


def _as_used(state: StationState, trial: StationState, event: dict[str, Any], task: Task) -> dict[str, Any] | None:
    if (resource := trial.roster.get(_name_of(event) or "")) is None:
        return event
    if (back := back_at_base(trial, resource)) is None:
        return None
    if event["type"] == "shift_added":
        leave = next(walk(trial, resource)).leave_at
        hours = max(resource.start, leave - leave % _QUARTER), back - back % -_QUARTER
        return _shift(state, event["shift"], task, hours)
    if "max_overtime" not in event:
        return event
    return event | {"max_overtime": back - resource.end} if back > state.roster[resource.id].deadline else None


def _hours(shift: dict[str, Any]) -> Span:
    return minute(parse_instant("start", shift["start"])), minute(parse_instant("end", shift["end"]))


def _sooner(state: StationState, event: dict[str, Any]) -> int:
    return state.roster[event["shift"]].start - minute(parse_instant("start", event["start"]))


def _price(state: StationState, event: dict[str, Any]) -> int:
    """Hours outside the roster count as overtime, and a person or a vehicle that must be found as a standby."""
    costs = state.costs
    if event["type"] == "shift_added":
        start, end = _hours(event["shift"])
        return costs.standby + costs.overtime * (end - start)
    if "vehicles" in event:
        return costs.standby + costs.overtime * _LONGEST
    return costs.overtime * _sooner(state, event) if "start" in event else 0


def _in_words(state: StationState, event: dict[str, Any]) -> str:
    if event["type"] == "task_released":
        return f"lift the ban on {event['task']}"
    if "vehicles" in event:
        return f"add a {event['vehicles'][0]['type']}"
    if event["type"] == "shift_added":
        start, end = map(state.clock, _hours(event["shift"]))
        day, today = (date_of(time, state.scenario.timezone) for time in (_hours(event["shift"])[0], state.now))
        return f"add a shift with {event['shift']['qualifications'][0]} from {start} to {end}" + f" on {day}" * (
            day != today
        )
    if "start" in event:
        return f"start shift {event['shift']} {in_minutes(_sooner(state, event))} earlier"
    shift = state.roster[event["shift"]].shift
    assert shift
    return f"extend shift {shift.id} by {in_minutes(event['max_overtime'] - shift.max_overtime)}"


def _iso(state: StationState, minutes: int) -> str:
    return moment(minutes, state.scenario.timezone).isoformat()
