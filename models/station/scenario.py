"""A station's scenario: its places, flights, standards, people, vehicles and prices.

Durations are minutes. docs/reference/scenario.md is the reference.
"""

import unicodedata
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, JsonValue, field_validator, model_validator

from ..allocation.stands import Stand
from ..common.costs import Costs
from ..common.days import Timing, timings
from ..common.errors import FieldError, InputError, LimitError, require_unique, unknown
from ..common.fields import (
    MAX_FLIGHTS,
    MAX_LOCATIONS,
    MAX_RESOURCES,
    MAX_STANDARDS,
    Growth,
    Instant,
    Kind,
    Length,
    Minutes,
    Name,
    Omissible,
    UnlessNone,
    Weight,
    Written,
    count_of,
    known_zone,
    require_order,
)
from .hall import Hall
from .preparation import Preparation
from .service_levels import ServiceLevels
from .work import Conditions, StandaloneTask, Standard, Stock


class Travel(Written):
    locations: Annotated[list[Name], Field(min_length=1, max_length=MAX_LOCATIONS)]
    minutes: list[list[Minutes]]

    @model_validator(mode="after")
    def _square(self) -> Self:
        size = len(self.locations)
        require_unique("locations[{}]", self.locations)
        remedy = f"give {size} entries, one per location"
        if len(self.minutes) != size:
            raise FieldError("minutes", f"{len(self.minutes)} rows", remedy)
        for index, row in enumerate(self.minutes):
            if len(row) != size:
                raise FieldError(f"minutes[{index}]", row, remedy)
        return self


class Flight(Written):
    """An arrival, a departure or a whole turnaround. Other fields are attributes for standards to match."""

    model_config = ConfigDict(extra="allow")

    id: Name
    stand: Name
    arrival: Instant | None = None
    departure: Instant | None = None
    min_turn: Minutes | None = None
    delay_cost: Weight | None = None
    delay_growth: Growth | None = None

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if not (self.arrival or self.departure):
            raise FieldError("departure", None, "give a departure, an arrival or both")
        return self


class Break(Written):
    earliest: Instant
    latest: Instant
    minutes: Length
    #: The least time since the end of the shift's preceding break.
    gap: Minutes = 0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order("earliest", self.earliest, "latest", self.latest)
        return self


class QualificationLimit(Written):
    """A qualification that holds only for some flights, or that expires."""

    when: Omissible[Conditions] = {}
    #: Work in it must have ended by then.
    until: Omissible[Instant | None] = None


class Shift(Written):
    id: Name
    staff: Name
    start: Instant
    end: Instant
    qualifications: list[Name]
    base: Name
    breaks: Annotated[list[Break], Field(max_length=3)] = []
    max_overtime: Minutes = 0
    standby: bool = False
    call_in: Minutes | None = None
    crew: Name | None = None
    #: Of the rules by which it was planned.
    shift_type: Name | None = None
    qualification_limits: Omissible[dict[Name, QualificationLimit]] = {}

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.end <= self.start:
            raise FieldError("end", self.end, "it must be after start; a night shift ends on the next date")
        if self.call_in is not None and not self.standby:
            raise FieldError("call_in", self.call_in, "only a standby shift is called in; set standby to true")
        if stray := self.qualification_limits.keys() - set(self.qualifications):
            raise FieldError("qualification_limits", min(stray), "name only the shift's `qualifications`")
        free = self.start.timestamp()
        for rank, (index, rest) in enumerate(sorted(enumerate(self.breaks), key=lambda b: b[1].earliest)):
            start = max(rest.earliest.timestamp(), free + (60 * rest.gap if rank else 0))
            if start > rest.latest.timestamp() or rest.earliest >= self.end:
                remedy = "the break cannot be taken within the shift and after the break before; move its window"
                raise FieldError(f"breaks[{index}].latest", rest.latest, remedy)
            free = start + 60 * rest.minutes
        return self


class Vehicle(Written):
    id: Name
    type: Name
    base: Name
    #: The most fuel or charge that it holds. Without it, it never runs out.
    capacity: UnlessNone[Stock] = None
    #: What it holds at first. The default is its capacity.
    stock: UnlessNone[Stock] = None
    #: Without them, it is never refilled.
    refill_minutes: Omissible[Length | None] = None
    #: Where it is refilled. The default is its base.
    depot: Omissible[Name | None] = None
    #: The qualification of whoever takes it there. The default is the driver of the first work that uses its stock.
    refilled_by: Omissible[Name | None] = None


def _switch(value: object) -> object:
    """TOML has no null, so false turns it off."""
    if value is True:
        raise ValueError("give the minutes, such as 15")
    return None if value is False else value


class Rules(Written):
    max_late: Minutes = 180
    near: Minutes = 60
    min_turn: Minutes | None = None
    min_rest: Minutes = 0
    unknown_delay: Annotated[int, Field(ge=2, le=24 * 60)] = 30
    incompatible: Annotated[list[tuple[Name, Name]], Field(max_length=30)] = []
    #: The minutes before its start at which people are told of a task. None tells them of the whole plan.
    dispatch: Annotated[Annotated[int, Field(ge=0, le=24 * 60)] | None, BeforeValidator(_switch)] = None
    #: People report each start and end, so that silence is news. It needs `dispatch`.
    reports: bool = False
    #: With `reports`, lengths and walks follow what is reported.
    learning: bool = True
    #: Where breaks are taken. None is wherever the last task was.
    break_location: Name | None = None
    #: The most minutes on duty without a break, and the length of a break that has to be added for that.
    max_stretch: Annotated[int, Field(ge=60, le=24 * 60)] | None = None
    break_minutes: Annotated[int, Field(ge=1, le=240)] = 30
    #: Overtime, and a standby shift's work, need a yes. They need `dispatch`.
    ask_overtime: bool = False
    ask_call_in: bool = False
    #: The minutes before a shift's end at which overtime is asked for, and those after which silence is a no.
    ask_ahead: Annotated[int, Field(ge=1, le=12 * 60)] = 45
    answer_within: Annotated[int, Field(ge=1, le=240)] = 10
    #: Any estimate up to the TOBT that was published is that TOBT coming back.
    tobt_echo: bool = False
    #: The station gives out its stands, so a clash gets proposals. They leave the buffer between two aircraft.
    own_stands: bool = False
    stand_buffer: Minutes = 10

    @property
    def asks(self) -> bool:
        return self.ask_overtime or self.ask_call_in


#: For each stand, its attributes.
Stands = Annotated[dict[Name, dict[Name, JsonValue]], Field(max_length=MAX_LOCATIONS)]


def require_within(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise LimitError(what, count, f"a station holds at most {limit:,}; send fewer days at once")


class Schedule(Written):
    """The part of a scenario that can be added to while the station runs."""

    #: Arrivals, departures and turnarounds.
    flights: Annotated[list[Flight], Field(max_length=MAX_FLIGHTS)] = []
    #: Tasks that belong to no flight.
    tasks: Annotated[list[StandaloneTask], Field(max_length=MAX_FLIGHTS)] = []
    #: People's shifts.
    shifts: Annotated[list[Shift], Field(max_length=MAX_RESOURCES)] = []
    #: Vehicles, such as tugs and belt loaders.
    vehicles: Annotated[list[Vehicle], Field(max_length=MAX_RESOURCES)] = []

    @classmethod
    def _require_counts(cls, fields: dict[str, Any]) -> None:
        super()._require_counts(fields)
        require_within("flights", count_of(fields, "flights", "tasks"), MAX_FLIGHTS)
        require_within("shifts and vehicles", count_of(fields, "shifts", "vehicles"), MAX_RESOURCES)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        require_unique("tasks[{}].id", (t.id for t in self.tasks), require_unique("flights[{}].id", _ids(self.flights)))
        require_unique("vehicles[{}].id", _ids(self.vehicles), require_unique("shifts[{}].id", _ids(self.shifts)))
        ranked = sorted(enumerate(self.shifts), key=lambda entry: (entry[1].staff, entry[1].start))
        for (_, before), (index, shift) in pairwise(ranked):
            if before.staff == shift.staff and shift.start < before.end:
                raise FieldError(f"shifts[{index}].start", shift.start, double_booked(before))
        return self

    def timings(self) -> list[Timing]:
        """Those that show which day it is."""
        return timings(self.flights, self.tasks, self.shifts)

    def require_places(self, known: Collection[str]) -> None:
        for group, field in (
            ("flights", "stand"),
            ("tasks", "location"),
            ("tasks", "end_location"),
            ("shifts", "base"),
            ("vehicles", "base"),
        ):
            for index, item in enumerate(getattr(self, group)):
                if (place := getattr(item, field)) and place not in known:
                    raise unknown(f"{group}[{index}].{field}", place, "location", known)
        for index, vehicle in enumerate(self.vehicles):
            if vehicle.refill_minutes and vehicle.depot and vehicle.depot not in known:
                raise unknown(f"vehicles[{index}].depot", vehicle.depot, "location", known)


class Scenario(Preparation, Schedule):
    """All that is known of a station before its first event."""

    kind: ClassVar[Kind] = "station"

    format: Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)]
    station: Name
    timezone: Name
    start: Instant
    travel: Travel
    standards: Annotated[list[Standard], Field(max_length=MAX_STANDARDS)] = []
    costs: Costs = Costs()
    rules: Rules = Rules()
    check_in_hall: Hall | None = None
    stands: Omissible[Stands] = {}
    service_levels: Omissible[ServiceLevels] = []
    #: Its people are made up, so those of another day are other people even if they have the same ids.
    simulated_people: Annotated[bool | None, Field(exclude_if=lambda value: value is None)] = None

    @model_validator(mode="after")
    def _needing_dispatch(self) -> Self:
        for name in "reports", "ask_overtime", "ask_call_in":
            if getattr(self.rules, name) and self.rules.dispatch is None:
                raise FieldError(
                    f"rules.{name}", True, "it needs `dispatch`; give that too, such as 15, or turn it off"
                )
        return self

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return known_zone(name)
        except FieldError as error:
            raise ValueError(error.remedy) from None

    @model_validator(mode="after")
    def _references(self) -> Self:
        self.require_places(dict.fromkeys(self.travel.locations))
        if self.check_in_hall and self.check_in_hall.location not in self.travel.locations:
            raise unknown("check_in_hall.location", self.check_in_hall.location, "location", self.travel.locations)
        if self.rules.break_location not in (None, *self.travel.locations):
            raise unknown("rules.break_location", str(self.rules.break_location), "location", self.travel.locations)
        names = dict.fromkeys(standard.task for standard in self.standards)
        for index, standard in enumerate(self.standards):
            for name in standard.after:
                if name not in names:
                    raise unknown(f"standards[{index}].after", name, "task", names)
            if standard.vehicle_until and standard.vehicle_until not in names:
                raise unknown(f"standards[{index}].vehicle_until", standard.vehicle_until, "task", names)
            require_own_places(f"standards[{index}]", standard, self.travel.locations)
            for name in standard.when_stand.keys() - {name for own in self.stands.values() for name in own}:
                raise FieldError(f"standards[{index}].when_stand", name, "no stand has that; give it in `stands`")
        for index, level in enumerate(self.service_levels):
            if level.task and level.task not in names:
                raise unknown(f"service_levels[{index}].task", level.task, "task", names)
        for name in sorted(self.stands.keys() - set(self.travel.locations)):
            raise unknown("stands", name, "location", self.travel.locations)
        for name, attributes in self.stands.items() if self.rules.own_stands else ():
            for neighbour in stand_of(name, attributes).excludes:
                if neighbour not in self.travel.locations:
                    raise unknown(f"stands.{name}.excludes", neighbour, "stand", self.travel.locations)
        needs = [*self.standards, *self.tasks]
        roles, kinds = {role for work in needs for role in work.staff}, {work.vehicle or "" for work in needs}
        _same_spelling("shifts[{}].qualifications", [shift.qualifications for shift in self.shifts], roles)
        _same_spelling("vehicles[{}].type", [[vehicle.type] for vehicle in self.vehicles], kinds)
        return self


def stand_of(name: str, attributes: Mapping[str, JsonValue]) -> Stand:
    """Those attributes that say which aircraft a stand takes, as `plan stands` has them."""
    try:
        return Stand.parse(
            {key: value for key, value in attributes.items() if key in Stand.model_fields} | {"id": name}
        )
    except InputError as error:
        raise InputError(f"stands.{name}: {error}") from None


def require_own_places(field: str, standard: Standard, known: Collection[str]) -> None:
    for name in "location", "end_location":
        if isinstance(place := getattr(standard, name), str) and place not in known:
            raise unknown(f"{field}.{name}", place, "location", known)


def _same_spelling(field: str, offers: list[list[str]], needed: set[str]) -> None:
    """Refuse "Ramp" where tasks need "ramp": its holder would get no work, and nothing would say why."""

    def plain(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold().rstrip(".")

    spellings = {plain(name): name for name in sorted(needed)}
    for index, names in enumerate(offers):
        for name in names:
            if name not in needed and plain(name) in spellings:
                raise FieldError(field.format(index), name, f'tasks need "{spellings[plain(name)]}"; spell it so')


def skill_gaps(scenario: Scenario) -> list[str]:
    """A sentence on the skills that no task needs, and one on those that tasks need and nobody has."""
    needed = {role for work in (*scenario.standards, *scenario.tasks) for role in work.staff}
    held = {name for shift in scenario.shifts for name in shift.qualifications}
    lacking, unused = (", ".join(sorted(names)[:30]) for names in (needed - held, held - needed))
    sentences = [f"No task needs these skills of the roster: {unused}."] * bool(unused)
    return sentences + [f"Nobody on the roster has these, which tasks need: {lacking}."] * bool(lacking and held)


def double_booked(other: Shift) -> str:
    return f"{other.staff} also works shift {other.id} then; move one of the two"


def _ids(items: Iterable[Flight | Shift | Vehicle]) -> Iterable[str]:
    return (item.id for item in items)
