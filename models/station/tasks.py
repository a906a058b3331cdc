"""Jobs and their tasks."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..common.errors import unknown
from ..common.minutes import FOREVER, minute
from ..common.plan import Placement
from .counters import CheckIn
from .scenario import Flight, Rules
from .work import ShortTeam, StandaloneTask, Standard, Work

#: The attributes that stand for a flight's current stand, each with the end that it is of.
STANDS = {"stand": None, "arrival_stand": "arrival", "departure_stand": "departure"}


#: A tug is connected at most so many minutes before off-blocks.
_PUSH_LEAD = 10
#: Airports round a TOBT up to so many minutes.
TOBT_STEP = 5


class After(NamedTuple):
    """A task that must end first, and the least and most minutes from its end."""

    task: str
    least: int = 0
    most: int | None = None
    #: `most` is a holdover. Once the treatment has begun, it is done again if need be, so nothing is given up for it.
    is_holdover: bool = False


class Echo(NamedTuple):
    """The station's own TOBT as it has come back, and what held the flight then."""

    tobt: int
    held_by: str | None
    reason: str | None


@dataclass(frozen=True, slots=True)
class Task:
    """One piece of work that a team does from start to end. Times are starts."""

    id: str
    job: str
    #: The id of the whole task, when this is a part or the rest of one.
    whole: str
    work: Standard | StandaloneTask
    location: str
    minutes: int
    earliest: int
    #: Starting later than this delays the job.
    due: int
    #: Starting later than this is not allowed.
    last: int
    after: tuple[After, ...] = ()
    #: The part just before this one.
    continues: str | None = None
    #: False once it need not be done. It is kept because it may have begun.
    wanted: bool = True
    #: The job's standards no longer make it, as after a change of aircraft.
    former: bool = False
    #: The task that was broken off, if this is the rest of one.
    rest_of: str | None = None
    #: It is the staffing of a check-in counter, which goes by the hall's times.
    is_check_in: bool = False

    #: Where it ends, if that is another place.
    ends_at: str | None = None
    #: The part of its `minutes` that the flight's load adds.
    load_minutes: int = 0
    #: Its length can differ from its standard's, so it is late if it ends after `due` + `minutes`.
    is_due_by_end: bool = False
    #: When it must have ended.
    deadline: int | None = None
    #: The minutes by which a TSAT has put its window back.
    slot_wait: int = 0
    #: Of its vehicle's stock.
    uses: int = 0
    #: The task until whose end its vehicle stays with the aircraft.
    keeps_until: str | None = None
    #: The task whose vehicle has stayed with the aircraft, and serves this one.
    keeper: str | None = None
    #: The vehicle whose stock it restores. Such a task is done only where the plan needs it.
    refills: str | None = None

    @property
    def end_location(self) -> str:
        """Where its people and its vehicle are when it ends."""
        return self.ends_at or self.location

    @property
    def is_whole(self) -> bool:
        """It is all of its standard's work, and that has a length of its own."""
        return self.id == self.whole and not self.is_check_in

    @property
    def delays_job(self) -> bool:
        return not isinstance(self.work, Standard) or self.work.delays_flight

    def duration(self, team: Sequence[tuple[str, str]]) -> int:
        """The minutes that it takes these people, as (qualification, shift). `minutes` are those of a whole team."""
        if not self.missing(team):
            return self.minutes
        # A report may name fewer people than any team has.
        return self.minutes_of(self.short_team(team) or max(self.work.short, key=lambda own: own.minutes))

    def minutes_of(self, team: ShortTeam) -> int:
        """A part of a task takes longer in proportion."""
        share = 1 if self.is_whole else self.minutes / (self.work.minutes + self.load_minutes)
        return self.minutes + math.ceil((team.minutes - self.work.minutes) * share)

    def short_team(self, team: Sequence[tuple[str, str]]) -> ShortTeam | None:
        """The largest of the smaller teams that these people make up."""
        heads = Counter(role for role, _ in team)
        made_up = (own for own in self.work.short if Counter(own.heads()) <= heads)
        return min(made_up, key=lambda own: (-sum(own.staff.values()), own.minutes), default=None)

    def missing(self, team: Sequence[tuple[str, str]]) -> int:
        """The people that a team lacks, where a smaller one may do it."""
        return max(0, sum(self.work.staff.values()) - len(team)) if self.work.short else 0

    def lateness(self, placement: Placement) -> int:
        """The minutes by which it is late, or below 0 by which it could be later."""
        return placement.end - self.minutes - self.due if self.is_due_by_end else placement.start - self.due

    def with_minutes(self, minutes: int) -> "Task":
        sooner = minutes - self.minutes if self.is_due_by_end else 0
        return replace(self, minutes=minutes, due=self.due - sooner)

    def placed(self, start: int, team: tuple[tuple[str, str], ...], vehicle: str | None = None) -> Placement:
        return Placement(start, start + self.duration(team), self.location, team, vehicle, self.ends_at)


def shared_minutes(first: Task, second: Task) -> int:
    """The most by which one person's two tasks may overlap."""
    if not (minutes := min(first.work.overlap, second.work.overlap)):
        return 0
    limits = first.work.overlap_within, second.work.overlap_within
    is_apart = "flight" in limits and first.job != second.job
    is_apart |= "place" in limits and first.end_location != second.location
    return 0 if is_apart else minutes


def awaited(tasks: Iterable[Task]) -> set[str]:
    """Those of a job's tasks that others wait for, and that can therefore make up a late start.

    Work after off-blocks makes up nothing for the pushback.
    """
    return {
        after.task for task in tasks if task.delays_job and not is_after_off_blocks(task.work) for after in task.after
    }


@dataclass(slots=True)
class Job:
    """A flight or a standalone task, with all that events have said about it."""

    #: As scheduled. Estimates are in the fields below.
    source: Flight | StandaloneTask
    location: str
    arrival: int | None = None
    departure: int | None = None
    cancelled: bool = False
    on_blocks: int | None = None
    off_blocks: int | None = None
    #: While a delay has no estimate: when it was announced, and the time assumed for now.
    held_since: int | None = None
    held_until: int = 0
    #: For each field, the `at` of the event that set it, in seconds.
    known: dict[str, float] = field(default_factory=dict)
    #: The minute of the latest news.
    updated: int = 0
    added: list[tuple[Standard, list[str]]] = field(default_factory=list)
    withdrawn: list[str] = field(default_factory=list)
    #: For each task that was broken off: the minute, and the minutes of work left.
    broken_off: dict[str, tuple[int, int]] = field(default_factory=dict)
    #: The ends of a turnaround that are cancelled, while the other is not.
    lost: list[str] = field(default_factory=list)
    #: Its check-in, once that has opened: later news does not move it.
    check_in: CheckIn | None = None
    #: The fleet that plans it, and when that brings in the aircraft for its departure.
    fleet: str | None = None
    aircraft_in: int | None = None
    #: Further standalone tasks that precedences tie to its own.
    linked: list[StandaloneTask] = field(default_factory=list)
    #: For each added standard that does another's work again, the name of the first.
    repeats: dict[str, str] = field(default_factory=dict)
    #: The day of the scenario that brought it, if one did.
    day: str | None = None
    #: What its fleet calls its departure, if not by its id.
    id_in_fleet: str | None = None
    #: By task, the learned minutes that its plan has where they are not the standard's.
    lengths: dict[str, int] = field(default_factory=dict)
    #: The stand of a turnaround's departure, if it is not `location`.
    departure_stand: str | None = None
    #: For `arrival` or `departure`: the stand by which its standards are matched, if not the one that it has now.
    matched_stands: dict[str, str] = field(default_factory=dict)
    tsat: int | None = None
    echo: Echo | None = None
    #: The tasks whose vehicle has left the aircraft before its time.
    vehicles_gone: list[str] = field(default_factory=list)
    #: The vehicle that it refills.
    refills: str | None = None

    @classmethod
    def of(cls, source: Flight | StandaloneTask) -> "Job":
        if isinstance(source, StandaloneTask):
            shared = CheckIn(minute(source.earliest), tuple(source.counters)) if source.counters else None
            return cls(source, source.location, check_in=shared)
        arrival, departure = (minute(t) if t else None for t in (source.arrival, source.departure))
        return cls(source, source.stand, arrival, departure)

    @property
    def id(self) -> str:
        return self.source.id

    @property
    def flight(self) -> Flight | None:
        return self.source if isinstance(self.source, Flight) else None

    def anchors(self, rules: Rules) -> dict[str, int]:
        """The times that windows hang on: the estimates, moved by a hold and by the minimum turn."""
        flight = self.flight
        if flight is None:
            return {}
        arrival, departure = self.arrival, self.departure
        if self.held_since is not None:
            # What is unknown is the next movement: the arrival, unless the aircraft is here already.
            inbound = arrival is not None and arrival >= self.held_since
            if arrival is not None and self.on_blocks is None and (inbound or departure is None):
                arrival = max(arrival, self.held_until)
            if departure is not None:
                departure = max(departure, self.held_until)
        turn = rules.min_turn if flight.min_turn is None else flight.min_turn
        if turn is not None and arrival is not None and departure is not None and not self.lost:
            departure = max(departure, arrival + turn)
        times = {"arrival": arrival, "departure": departure}
        return {end: time for end, time in times.items() if time is not None and getattr(flight, end)}

    def stand_of(self, end: str) -> str:
        return self.departure_stand if self.departure_stand and end == "departure" else self.location

    def anchors_for(self, work: Standard, anchors: dict[str, int]) -> dict[str, int]:
        """The departure is the TOBT, except for the work that waits for the TSAT or follows off-blocks."""
        if "departure" not in anchors:
            return anchors
        if self.off_blocks is not None and is_after_off_blocks(work):
            return anchors | {"departure": self.off_blocks}
        if self.tsat and self.tsat > anchors["departure"] and follows_tsat(work):
            return anchors | {"departure": self.tsat}
        return anchors

    def attribute(self, name: str, end: str) -> Any:
        """The flight's value, for work at one of its ends."""
        given = self.source.model_extra or {}
        if name in STANDS:
            return self.stand_of(STANDS[name] or end)
        return self.id if name == "id" else given.get(name)

    def amount(self, name: str, end: str) -> Any:
        """Of its load. Work on an arrival goes by `inbound_bags` where it names `bags`, if the flight has that."""
        given = self.source.model_extra or {}
        return given.get(f"inbound_{name}", given.get(name)) if end == "arrival" else given.get(name)

    def leaves_at(self, anchors: dict[str, int]) -> int:
        """When it is to go off blocks, by all that others have said."""
        return max(anchors["departure"], self.tsat or -FOREVER, self.echo.tobt if self.echo else -FOREVER)

    def is_withdrawn(self, task: str, work: Work) -> bool:
        """Whether a task need not be done, by itself or with its end of the flight."""
        if self.cancelled or task in self.withdrawn:
            return True
        return bool(self.lost) and ("departure" if is_for_departure(work) else "arrival") in self.lost

    def aircraft_from(self, anchors: dict[str, int]) -> int:
        """When the aircraft for its departure is at the stand. With no arrival known, it has been there all along."""
        arrival = anchors.get("arrival", -FOREVER) if "arrival" not in self.lost else -FOREVER
        return max(arrival, self.aircraft_in or -FOREVER)


def standalone_jobs(tasks: Sequence[StandaloneTask]) -> list[Job]:
    """Tasks that wait for each other, directly or through others, are one job, named after the first of them."""
    groups = {task.id: [number] for number, task in enumerate(tasks)}
    for number, task in enumerate(tasks):
        for name in task.after:
            if name not in groups or task.counters or tasks[groups[name][0]].counters:
                raise unknown(f"tasks[{number}].after", name, "standalone task among those that come with it", groups)
            smaller, larger = sorted((groups[name], groups[task.id]), key=len)
            if smaller is not larger:
                larger += smaller
                groups |= {tasks[other].id: larger for other in smaller}
    members = (sorted(group) for group in {id(group): group for group in groups.values()}.values())
    return [replace(Job.of(tasks[first]), linked=[tasks[other] for other in rest]) for first, *rest in members]


def leaves_with_aircraft(work: Work) -> bool:
    """Whether the work is pointless once the aircraft has gone. Delivering its bags is not."""
    return is_for_departure(work) and not is_after_off_blocks(work)


def is_for_departure(work: Work) -> bool:
    return isinstance(work, Standard) and ("departure" in (work.anchor, work.latest_anchor) or work.tow)


def is_after_off_blocks(work: Work) -> bool:
    """As de-icing at a pad is."""
    return isinstance(work, Standard) and work.anchor == "departure" and work.earliest > 0


def lasts_into_departure(work: Work) -> bool:
    """As a pushback does, and all that follows it."""
    return isinstance(work, Standard) and work.anchor == "departure" and work.earliest + work.minutes > 0


def follows_tsat(work: Standard) -> bool:
    """By default, the work that may start at off-blocks or later. Boarding that runs close to it does not."""
    return work.follows == "tsat" if work.follows else lasts_into_departure(work) and work.latest > -_PUSH_LEAD


def needs_aircraft(work: Work) -> bool:
    """Whether the work can only start once the aircraft is at the stand."""
    if not isinstance(work, Standard):
        return False
    return work.earliest >= 0 if work.anchor == "arrival" else not (work.indoor or work.before_arrival)


def rest_id(task: str) -> str:
    """The published id of what is left of a task that is broken off."""
    return task + "+"
