"""What an outlook holds. Its JSON is these models, and docs/reference/report.md says what each field means."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field

from ...models.common.fields import Closed, Model


class Suppositions(Closed):
    """What is asked of an outlook."""

    #: A bad day's delays, and the ramp closed for lightning once in the afternoon.
    storm: bool = False
    #: The percentage of people who are absent, in place of the history's.
    absent: Annotated[float, Field(ge=0, le=100)] | None = None
    #: What a paid hour costs. By default, two thirds of an hour's overtime.
    hour_cost: Annotated[float, Field(ge=0, le=10**9)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    #: Scales the number of runs.
    effort: Annotated[float, Field(gt=0, le=10)] = 1


class Range(Model):
    """The mean over the runs. A tenth of them lie below `low`, and a tenth above `high`."""

    mean: float
    low: float
    high: float


class Estimate(Model):
    """A mean, and its 95% confidence interval."""

    mean: float
    low: float
    high: float


class Figures(Model):
    cost: Range
    delay: Range
    held: Range
    uncovered: Range
    overtime: Range
    call_ins: Range
    rostered_hours: float


class Shortage(Model):
    #: A qualification, or a type of vehicle.
    trade: str
    hour: datetime
    chance: float


class FlightAtRisk(Model):
    flight: str
    departure: datetime
    chance: float
    mean_delay: float


class Proposal(Model):
    id: str
    text: str
    #: Of the hours that it adds. Below 0 where it saves some.
    price: float
    #: After its price, if it is the only change.
    saving: Estimate
    delay_saved: float
    #: They apply it, and lack only `station` and `at`.
    events: list[dict[str, Any]]


class Comparison(Model):
    """Of another roster, on the same runs."""

    figures: Figures
    #: Against this one, after the price of the hours by which they differ.
    saving: Estimate


class Outlook(Model):
    station: str
    timezone: str
    day: str
    suppositions: Suppositions
    runs: int
    #: The days that it has learned from.
    history: list[str]
    #: Which inputs are the station's own, which are defaults, and what the runs leave out.
    notes: list[str]
    figures: Figures
    shortages: list[Shortage]
    at_risk: list[FlightAtRisk]
    proposals: list[Proposal]
    #: Of all the proposals at once.
    together: Estimate | None
    comparison: Comparison | None
