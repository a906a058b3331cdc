"""A coming day's schedule and roster as the tables that its runs work on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ...models.common.errors import FieldError, InputError
from ...models.common.minutes import FOREVER, HOUR, Span, moment
from ...models.station.roster import Resource
from ...models.station.scenario import Scenario
from ...models.station.state import StationState
from ...models.station.tasks import Job, Task, awaited, needs_aircraft
from ...models.station.work import Standard
from ...optimizers.common.jit import Array
from ...optimizers.station.list_scheduling import NEVER, Crew, Work
from ..report.accounts import days_of_jobs
from ..report.departures import holding_tasks, least_delay

#: What a task's times move with.
ARRIVAL, DEPARTURE, FIXED = range(3)
#: A shift that ends more than this before the day's first work, or starts so long after its last, is of another day.
_MARGIN = 2 * HOUR


class Staffing(NamedTuple):
    """A roster, with the vehicles."""

    resources: list[Resource]
    crew: Crew
    #: A number for each resource, from which its luck is drawn. So two rosters meet the same absences.
    keys: Array
    #: The absence of each that is known already.
    away: Array

    def hours(self, is_standby: bool) -> float:
        own = (r for r in self.resources if r.shift and r.shift.standby == is_standby)
        return sum(resource.end - resource.start for resource in own) / HOUR


class ComingDay:
    """Flights are taken as scheduled. Only cancellations, and the roster as it now stands, are taken from `state`."""

    def __init__(self, state: StationState, day: str) -> None:
        self.state, self.day = state, day
        days = days_of_jobs(state)
        if day not in days.values():
            known = ", ".join(sorted(set(days.values()))) or "none"
            raise FieldError("date", day, f"{state.scenario.station} has no work then; its days are {known}")
        jobs = (state.jobs[name] for name, own in days.items() if own == day)
        self.jobs = [_as_scheduled(job) for job in jobs if not job.cancelled]
        each = [[task for task in state.make_tasks(job) if task.wanted] for job in self.jobs]
        self.tasks = [task for tasks in each for task in tasks]
        if not self.tasks:
            raise FieldError("date", day, "that day has no tasks; give its flights, and standards for them")
        self.job_of = np.array([number for number, tasks in enumerate(each) for _ in tasks])
        self.span: Span = min(t.earliest for t in self.tasks), max(t.due + t.minutes for t in self.tasks)
        #: Qualifications, and then types of vehicle, each with whether it is one.
        self.pools = sorted({pool for task in self.tasks for pool in _seats(task)}, key=lambda pool: pool[::-1])
        self.resources = [own for own in state.roster.values() if self.overlaps(own)]

        anchors = [job.anchors(state.rules) for job in self.jobs]
        self.arrival, self.departure = (
            np.array([own.get(end, -NEVER) for own in anchors]) for end in ("arrival", "departure")
        )
        self.least_turn = np.array([self._least_turn(job) for job in self.jobs])
        self.rate, self.growth = np.array([state.delay_prices(job) for job in self.jobs]).T
        holding = {
            own.id for job, tasks in zip(self.jobs, each, strict=True) for own in holding_tasks(state, job, tasks)
        }
        made_up_later = awaited(self.tasks) if state.rules.reports else set()
        #: Whether a task's lateness holds a departure, and whether it has a price.
        self.holds = np.array([task.id in holding for task in self.tasks]) & (self.departure[self.job_of] > 0)
        self.is_priced = np.array([task.delays_job and task.id not in made_up_later for task in self.tasks])
        self.is_due_by_end = np.array([task.is_due_by_end for task in self.tasks])
        self.priority = np.array([task.work.priority for task in self.tasks])
        self.needs_aircraft = np.array([needs_aircraft(task.work) for task in self.tasks])
        self.earliest = np.array([_unbound(t, anchors[n]) for t, n in zip(self.tasks, self.job_of, strict=True)])
        self.due = np.array([task.due for task in self.tasks])
        self.earliest_end, self.due_end = np.array([_ends(task) for task in self.tasks]).T
        self.work = self._work()

    def overlaps(self, resource: Resource) -> bool:
        return resource.end > self.span[0] - _MARGIN and resource.start < self.span[1] + _MARGIN

    def hours_of(self, times: Array) -> Array:
        """The first minute of each one's hour, by the station's clock."""
        first = self.span[0] - moment(self.span[0], self.state.scenario.timezone).minute
        return times - (times - first) % HOUR

    def roster_of(self, other: Scenario) -> list[Resource]:
        """The shifts and vehicles that another scenario has for this day."""
        if other.station != self.state.scenario.station:
            raise InputError(f"the other scenario is of {other.station}; give one of {self.state.scenario.station}")
        try:
            other.revised(flights=[], tasks=[], draft_tasks=[]).require_places(self.state.places)
        except InputError as error:
            raise InputError(f"in the other scenario, {error}") from None
        resources = [own for own in StationState(other).roster.values() if self.overlaps(own)]
        if not any(own.shift for own in resources):
            raise InputError(f"the other scenario has no shift on {self.day}; give one of the same day")
        return resources

    def _least_turn(self, job: Job) -> int:
        """The scenario's minimum, or what the standards need if that is more."""
        if not (job.flight and job.arrival and job.departure):
            return 0
        stated = self.state.rules.min_turn if job.flight.min_turn is None else job.flight.min_turn
        at_once = replace(job, source=job.flight.model_copy(update={"min_turn": 0}), arrival=job.departure)
        return max(stated or 0, least_delay(self.state, at_once))

    def _work(self) -> Work:
        state, tasks = self.state, self.tasks
        rows = {task.id: row for row, task in enumerate(tasks)}
        sizes = {pool: sum(_is_in(own, pool) for own in self.resources) for pool in self.pools}
        # The scarcest seat is filled first, so that nobody who could take it is spent on another.
        seats = [[self.pools.index(pool) for pool in sorted(_seats(task), key=sizes.__getitem__)] for task in tasks]
        waits = [[own for own in task.after if own.task in rows] for task in tasks]
        return Work(
            minutes=_numbers([task.minutes for task in tasks]),
            place=_numbers([state.places[task.location] for task in tasks]),
            end_place=_numbers([state.places[task.end_location] for task in tasks]),
            is_indoor=np.array([task.work.indoor for task in tasks]),
            rate=np.maximum(1, self.rate[self.job_of]),
            seat_offsets=_offsets(seats),
            seats=_numbers([seat for own in seats for seat in own]),
            wait_offsets=_offsets(waits),
            waits_for=_numbers([rows[after.task] for own in waits for after in own]),
            gaps=_numbers([after.least for own in waits for after in own]),
            travel=_numbers(state.scenario.travel.minutes),
        )

    def staffing(self, resources: Sequence[Resource]) -> Staffing:
        resources = [own for own in resources if not own.is_staying_away]
        breaks = np.full((len(resources), 1 + max([0, *(len(own.breaks) for own in resources)]), 3), NEVER)
        for row, resource in enumerate(resources):
            for number, rule in enumerate(resource.breaks):
                breaks[row, number] = rule.earliest, rule.latest, rule.minutes
        pools = [[row for row, own in enumerate(resources) if _is_in(own, pool)] for pool in self.pools]
        shifts = [own.shift for own in resources]
        crew = Crew(
            start=_numbers([max(own.start, self.span[0] - 12 * HOUR) for own in resources]),
            end=_numbers([min(own.paid_until, FOREVER) for own in resources]),
            deadline=_numbers([min(own.deadline, FOREVER) for own in resources]),
            base=_numbers([self.state.places[own.source.base] for own in resources]),
            is_person=np.array([shift is not None for shift in shifts], bool),
            is_standby=np.array([bool(shift and shift.standby) for shift in shifts], bool),
            skills=_numbers([len(shift.qualifications) if shift else 0 for shift in shifts]),
            breaks=breaks,
            pool_offsets=_offsets(pools),
            pools=_numbers([row for pool in pools for row in pool]),
        )
        names = (own.shift.staff if own.shift else own.id for own in resources)
        keys = np.array([crc32(name.encode(errors="replace")) for name in names], np.uint64)
        return Staffing(resources, crew, keys, _numbers([self._known_absence(own) for own in resources]).reshape(-1, 2))

    def _known_absence(self, resource: Resource) -> Span:
        """The longest one."""
        first, last = max(resource.start, self.span[0]), min(resource.deadline, self.span[1] + 12 * HOUR)
        spans = [(max(since, first), min(until, last)) for since, until in resource.away]
        return max([(0, 0), *spans], key=lambda span: span[1] - span[0])

    def lacking(self) -> list[str]:
        """The trades and types of vehicle that its work needs, and that it has none of."""
        return [pool[0] for pool in self.pools if not any(_is_in(own, pool) for own in self.resources)]

    def left_out(self) -> Iterator[str]:
        """What this station has, and the runs do not model."""
        works, rules = [task.work for task in self.tasks], self.state.rules
        found = {
            "smaller teams": any(work.short for work in works),
            "overlapping work": any(work.overlap for work in works),
            "the way to fetch a vehicle": any(work.driver for work in works),
            "vehicles that stay with an aircraft": self.state.has_kept_vehicles,
            "refills": self.state.uses_stock,
            "limits of qualifications": any(own.shift and own.shift.qualification_limits for own in self.resources),
            "work that one person may not combine": bool(rules.incompatible),
            "fixed crews": any(own.crew for own in self.resources),
            "people who say no to overtime or a call": rules.asks,
            "the way to the break room": bool(rules.break_location),
        }
        return (name for name, is_there in found.items() if is_there)


def day_to_come(state: StationState) -> str:
    """The first whose work has not begun, or else the last."""
    begins: dict[str, int] = {}
    for name, day in days_of_jobs(state).items():
        begins[day] = min([begins.get(day, FOREVER), *(task.earliest for task in state.tasks_of[name])])
    last = max(begins, default=state.days.first)
    return min((day for day, first in begins.items() if first >= state.now), default=last)


def coming_day(state: StationState, day: str | None) -> ComingDay:
    return ComingDay(state, day or day_to_come(state))


def _as_scheduled(job: Job) -> Job:
    return replace(Job.of(job.source), linked=job.linked, day=job.day, departure_stand=job.departure_stand)


def _seats(task: Task) -> list[tuple[str, bool]]:
    people = [(role, False) for role, count in task.work.staff.items() for _ in range(count)]
    return people + ([(task.work.vehicle, True)] if task.work.vehicle and not task.keeper else [])


def _is_in(resource: Resource, pool: tuple[str, bool]) -> bool:
    if resource.vehicle:
        return pool == (resource.vehicle.type, True)
    return bool(resource.shift and not pool[1] and pool[0] in resource.shift.qualifications)


def _unbound(task: Task, anchors: dict[str, int]) -> int:
    """Its earliest start if the aircraft were there."""
    is_plain = isinstance(task.work, Standard) and task.is_whole and not task.work.holdover
    return (
        anchors[task.work.anchor] + task.work.earliest
        if isinstance(task.work, Standard) and is_plain
        else task.earliest
    )


def _ends(task: Task) -> tuple[int, int]:
    if not isinstance(work := task.work, Standard):
        return FIXED, FIXED
    first, last = (
        ARRIVAL if end == "arrival" else DEPARTURE for end in (work.anchor, work.latest_anchor or work.anchor)
    )
    return first, last


def _numbers(values: object) -> Array:
    return np.array(values, np.int64)


def _offsets(lists: Sequence[Sequence[object]]) -> Array:
    return _numbers([0, *accumulate(map(len, lists))])
