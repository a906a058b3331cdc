"""The rules and prices of vehicles and of their crews. Durations are minutes."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError
from ..common.fields import ClockTime, Closed, Count, Length, Minutes, Name, Omissible, Percent, Weight
from .trips import Depot, Place

Hours = Annotated[float, Field(gt=0, le=10_000)]
Small = Annotated[int, Field(ge=0, le=1_000)]


class VehicleRules(Closed):
    depots: Annotated[list[Depot], Field(max_length=50)] = []
    #: The least minutes between two trips. By default 30 for aircraft, and 0 for what may run empty.
    turn: Minutes | None = None
    #: Of empty running in km/h, over the straight line times `detour`. By default 40; aircraft do not run empty.
    speed: Annotated[float, Field(ge=0, le=1_000)] | None = None
    detour: Annotated[float, Field(ge=1, le=5)] = 1.3
    empty_cost: Weight = 10
    waiting_cost: Weight = 1
    #: Between two visits to the depot, each of which takes `service`.
    max_minutes: Annotated[int, Field(ge=1)] | None = None
    max_km: Annotated[float, Field(gt=0)] | None = None
    service: Minutes = 30


class RunRules(Closed):
    #: Where crews may change. With none, at the ends of all trips.
    relief_points: list[Name] = []
    #: A vehicle that stands this long at a relief point needs nobody meanwhile.
    unattended: Length = 20
    changeover: Minutes = 3
    #: The most work without a meal break, and the least that counts as one.
    max_stretch: Length = 270
    meal: Length = 30
    #: A run with a longer break is a split run, and that break is unpaid.
    longest_meal: Length = 90
    max_breaks: Annotated[int, Field(ge=0, le=5)] = 2
    max_work: Length = 540
    max_spread: Length = 600
    max_split_spread: Length = 780
    max_split_percent: Percent = 30
    run_cost: Weight = 200


class DriverRules(Closed):
    #: By default as few as will do.
    drivers: Annotated[Count, Field(ge=1)] | None = None
    #: The length of the rosters. The timetable's days are repeated to fill it. By default its own, or 7 if it has one.
    days: Annotated[int, Field(ge=1, le=35)] | None = None
    rest: Minutes = 660
    #: In any seven days running.
    days_off: Annotated[int, Field(ge=0, le=6)] = 2
    max_weekly_hours: Hours = 48


class DutyRow(Closed):
    """From this local time of reporting: the longest duty by number of legs, and the most flying."""

    start: ClockTime
    minutes: Annotated[list[Length], Field(min_length=1, max_length=12)]
    flying: Length | None = None


class Total(Closed):
    """The most hours in any so many consecutive hours."""

    within: Hours
    duty: Hours | None = None
    flying: Hours | None = None


class Workload(Closed):
    """Çelik and Güner (2024). Durations here are hours, and a day begins with its daytime."""

    dawn: ClockTime = "06:00"
    daytime: Annotated[int, Field(ge=1, le=24)] = 12
    days: Annotated[int, Field(ge=1, le=366)] = 30
    night_coefficient: Annotated[float, Field(ge=1, le=10)] = 1.5
    max_load: Hours = 8
    max_total_load: Hours = 60
    max_night_hours: Small = 3
    max_night_jobs: Small = 2
    max_day_jobs: Small = 8
    max_day_jobs_with_night: Small = 3
    max_day_hours_with_night: Small = 5
    idle_before_night_job: Small = 2
    rest_after_night: Small = 8
    heavy_load: Hours = 5
    rest_after_pair: Small = 24
    max_pairs: Small = 2

    @model_validator(mode="after")
    def _within_day(self) -> Self:
        if self.idle_before_night_job > self.daytime:
            raise FieldError(
                "idle_before_night_job", self.idle_before_night_job, "it must not be longer than `daytime`"
            )
        return self


class DutyRules(Closed):
    """A regulator's limits. A duty runs from reporting to the last arrival."""

    name: str = ""
    #: Whose other clauses hold. By default the regulator with whom the name begins.
    regulation: Omissible[Literal["faa", "easa"] | None] = None
    table: Annotated[list[DutyRow], Field(min_length=1, max_length=100)]
    max_legs: Annotated[int, Field(ge=1, le=12)] = 8
    report: Minutes = 45
    release: Minutes = 15
    rest: Minutes = 600
    rest_at_base: Minutes = 600
    #: A rest is also at least as long as the duty before it.
    rest_as_long_as_duty: bool = False
    #: One rest of so many hours lies within any `long_rest_within`.
    long_rest: Hours = 30
    long_rest_within: Hours = 168
    #: The most duties in a row that touch the night from `low_from` to `low_until`.
    max_nights: Small = 1_000
    low_from: ClockTime = "02:00"
    low_until: ClockTime = "06:00"
    totals: list[Total] = []
    #: By how much a duty may be extended on the day.
    extension: Minutes = 120
    #: Under EASA: the authority has chosen the "late type" of disruptive schedule.
    late_type: Omissible[bool] = False

    def follows(self) -> str | None:
        return self.regulation or next((name for name in ("faa", "easa") if self.name.lower().startswith(name)), None)


class CrewRules(Closed):
    #: `faa`, `easa`, or the path of a file like theirs.
    duty_rules: str = "faa"
    #: By default the three busiest airports.
    bases: list[Name] = []
    min_sit: Minutes = 25
    max_sit: Minutes = 240
    #: The least sit between two vehicles of the timetable's blocks.
    min_change: Minutes = 0
    max_days: Annotated[int, Field(ge=1, le=7)] = 4
    max_layover: Minutes = 36 * 60
    #: Costs are in minutes of pay. A duty pays its flying, but at least `guarantee`.
    guarantee: Minutes = 240
    away_cost: Annotated[float, Field(ge=0, le=100)] = 0.1
    hotel_cost: Weight = 60
    deadhead_cost: Weight = 30
    #: For beginning or ending away from base, by transport that is not in the timetable.
    positioning_cost: Weight = 600
    #: For lines: the crews at each base (by default as few as will do), their most flying, and their days off in 30.
    crews: dict[Name, Count] = {}
    max_line_hours: Hours = 85
    min_line_hours: Annotated[float, Field(ge=0, le=10_000)] = 0
    #: A line may fly less than `min_line_hours`, and is paid for them all the same.
    pay_short_lines: bool = False
    days_off: Annotated[int, Field(ge=0, le=29)] = 10
    workload: Workload | None = None


class Operating(Closed):
    vehicles: VehicleRules = VehicleRules()
    runs: RunRules = RunRules()
    drivers: DriverRules = DriverRules()
    crews: CrewRules = CrewRules()


def kilometres(first: Place | None, second: Place | None) -> float:
    """On the great circle. Infinite if a position is not known."""
    degrees = [
        value for place in (first, second) if place for value in (place.latitude, place.longitude) if value is not None
    ]
    if len(degrees) < 4:
        return math.inf
    north, east, to_north, to_east = map(math.radians, degrees)
    chord = (
        math.sin((to_north - north) / 2) ** 2
        + math.cos(north) * math.cos(to_north) * math.sin((to_east - east) / 2) ** 2
    )
    return 2 * 6371 * math.asin(math.sqrt(min(1, chord)))
