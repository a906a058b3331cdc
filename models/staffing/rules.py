"""What a planner of shifts may choose from. Durations are minutes. docs/reference/planning.md is the reference."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from ..common.errors import FieldError, require_unique, unknown
from ..common.fields import (
    MAX_TEAM,
    ClockTime,
    Closed,
    Count,
    Length,
    Minutes,
    Name,
    Percent,
    Weight,
    minute_of_day,
    require_order,
)
from ..common.minutes import DAY, HOUR
from ..station.hall import Hall

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


Days = Annotated[
    list[Annotated[Weekday, BeforeValidator(lambda day: str(day).strip().lower()[:3])]], Field(min_length=1)
]
Grid = Annotated[int, Field(ge=5, le=DAY)]


class Range(Closed):
    """Both ends are included."""

    min: Annotated[int, Field(ge=0)] = 0
    max: Annotated[int, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order("min", self.min, "max", self.max)
        return self

    def holds(self, value: float) -> bool:
        return self.min <= value and (self.max is None or value <= self.max)

    def __str__(self) -> str:
        if self.max is None or self.max == self.min:
            return f"at least {self.min}" if self.max is None else str(self.min)
        return f"{self.min} to {self.max}" if self.min else f"at most {self.max}"


class BreakWindow(Closed):
    """When a break may start, from the start of the shift."""

    earliest: Minutes
    latest: Minutes
    minutes: Length
    gap: Minutes = 0


class ShiftType(Closed):
    name: Name
    minutes: Annotated[int, Field(ge=30, le=DAY)]
    #: Its times of day; or else `every` so many minutes from `first` to `last`.
    starts: list[ClockTime] = []
    every: Grid = 30
    first: ClockTime = "00:00"
    last: ClockTime = "23:59"
    days: Days = list(WEEKDAYS)
    breaks: Annotated[list[BreakWindow], Field(max_length=3)] = []
    #: In place of its paid minutes plus `shift_cost`.
    cost: Annotated[Weight, Field(ge=1)] | None = None
    #: How many days running a roster may give it.
    run: Range = Range()

    @model_validator(mode="after")
    def _workable(self) -> Self:
        free = 0
        for index, rest in enumerate(self.breaks):
            start = max(rest.earliest, free + rest.gap * bool(index))
            if start > rest.latest or rest.latest + rest.minutes > self.minutes:
                remedy = "the break must fit after the one before, and end within the shift; move its window"
                raise FieldError(f"breaks[{index}].latest", rest.latest, remedy)
            free = start + rest.minutes
        return self

    @property
    def paid(self) -> int:
        return self.minutes - sum(rest.minutes for rest in self.breaks)

    def start_times(self) -> list[int]:
        first, last = minute_of_day(self.first), minute_of_day(self.last)
        grid = range(first, last + DAY * (last < first) + 1, self.every)
        return sorted({minute_of_day(start) for start in self.starts} or {start % DAY for start in grid})


class Profile(Closed):
    """A combination of qualifications that a shift may have."""

    qualifications: Annotated[list[Name], Field(min_length=1, max_length=MAX_TEAM)]
    #: Percent added to the cost of its shifts, to prefer others.
    premium: Annotated[float, Field(ge=0, le=1000)] = 0
    #: Its people work in fixed crews of so many.
    crew: Annotated[int, Field(ge=1, le=MAX_TEAM)] = 1


class Limit(Closed):
    """On the number of some shifts that start on each of `days`, and on their share of all that do."""

    shift_types: list[Name] = []
    qualification: Name | None = None
    days: Days = list(WEEKDAYS)
    min: Count = 0
    max: Count | None = None
    min_percent: Percent = 0
    max_percent: Percent = 100

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order("min", self.min, "max", self.max)
        if self.max_percent < self.min_percent:
            raise FieldError("max_percent", self.max_percent, "it must not be below min_percent")
        return self

    def counts(self, kind: str, qualifications: list[str]) -> bool:
        return (not self.shift_types or kind in self.shift_types) and self.qualification in (None, *qualifications)

    def __str__(self) -> str:
        bounds = [str(Range(min=self.min, max=self.max))] * bool(self.min or self.max is not None)
        bounds += [f"{self.min_percent:g}% to {self.max_percent:g}%"] * (self.min_percent > 0 or self.max_percent < 100)
        skill = f" with {self.qualification}" if self.qualification else ""
        return " ".join(filter(None, [" and ".join(bounds), "/".join(self.shift_types), f"shifts{skill} a day"]))


class Weekends(Closed):
    off: Annotated[int, Field(ge=0, le=6)] = 0
    of: Annotated[int, Field(ge=1, le=6)] = 1

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.off > self.of:
            raise FieldError("off", self.off, "it must not be more than `of`")
        return self

    def __str__(self) -> str:
        return f"{self.off} off of {self.of}"


class RosterRules(Closed):
    """What one person's days must be like."""

    #: The shift types that a cyclic roster uses, and the grid on which it starts those that list no `starts`.
    shift_types: list[Name] = []
    every: Grid = 120
    employees: Range = Range()
    rest: Minutes = 11 * HOUR
    #: The least time off across a single day off.
    day_off_rest: Minutes = 35 * HOUR
    #: The most minutes by which a shift may start earlier, and later, than on the day before.
    earlier: Minutes = 2 * HOUR
    later: Minutes = 4 * HOUR
    #: Pairs of shift types that must not follow each other directly, or across a single day off.
    forbidden: list[tuple[Name, Name]] = []
    forbidden_over_day_off: list[tuple[Name, Name]] = []
    work_days: Range = Range(min=2, max=6)
    days_off: Range = Range(min=1, max=4)
    #: Paid hours in each week, and on average over all weeks.
    weekly_hours: Range = Range(min=24, max=48)
    average_hours: Range = Range(min=36, max=40)
    weekends: Weekends = Weekends(off=1, of=4)

    @model_validator(mode="after")
    def _finite(self) -> Self:
        for name in "work_days", "days_off":
            if not 1 <= (most := getattr(self, name).max or 0) <= 14:
                raise FieldError(f"{name}.max", most or None, "give a number of days from 1 to 14")
        return self


_MEAL = BreakWindow(earliest=180, latest=300, minutes=30)
_USUAL = [
    ShiftType(name="full", minutes=510, breaks=[_MEAL]),
    ShiftType(name="six", minutes=360),
    ShiftType(name="short", minutes=240),
]


class Staffing(Closed):
    shift_types: Annotated[list[ShiftType], Field(min_length=1, max_length=100)] = _USUAL
    #: Added to a shift's paid minutes to give its cost: what it takes to have one more person come in.
    shift_cost: Weight = 60
    #: A qualification that none of these has is combined with those that work on the same tasks.
    profiles: Annotated[list[Profile], Field(max_length=100)] = []
    max_qualifications: Annotated[int, Field(ge=1, le=MAX_TEAM)] = 4
    limits: Annotated[list[Limit], Field(max_length=100)] = []
    #: Percent more people than the undisturbed day needs.
    slack: Annotated[float, Field(ge=0, le=300)] = 0
    #: The price of a minute of demand that nobody covers. Without one, all demand is covered.
    understaffing: Annotated[float, Field(gt=0, le=1e6)] | None = None
    #: The grid on which breaks are placed against a demand curve.
    break_step: Annotated[int, Field(ge=1, le=60)] = 15
    #: For the shifts that are written. The base is by default the first location.
    base: Name | None = None
    max_overtime: Minutes = 120
    roster: RosterRules = RosterRules()
    #: For `plan counters`, in place of the scenario's own.
    check_in_hall: Hall | None = None

    @model_validator(mode="after")
    def _references(self) -> Self:
        names = sorted(require_unique("shift_types[{}].name", (kind.name for kind in self.shift_types)))
        pairs = [*self.roster.forbidden, *self.roster.forbidden_over_day_off]
        used = [(f"limits[{n}].shift_types", name) for n, limit in enumerate(self.limits) for name in limit.shift_types]
        used += [("roster", name) for name in (*self.roster.shift_types, *(name for pair in pairs for name in pair))]
        for field, name in used:
            if name not in names:
                raise unknown(field, name, "shift type", names)
        for index, profile in enumerate(self.profiles):
            if len(set(profile.qualifications)) > self.max_qualifications:
                remedy = f"max_qualifications is {self.max_qualifications}; raise it, or take one out"
                raise FieldError(f"profiles[{index}].qualifications", profile.qualifications, remedy)
        return self
