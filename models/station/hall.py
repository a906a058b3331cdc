"""A station's check-in hall."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError, require_unique
from ..common.fields import Length, Minutes, Name, Omissible, Written


class Hall(Written):
    """The check-in counters, and how passengers use them."""

    location: Name
    #: The number of adjacent counters in each row. Those of row A are A1, A2 and so on.
    rows: Annotated[dict[Name, Annotated[int, Field(ge=1, le=500)]], Field(min_length=1, max_length=30)]
    #: Minutes before departure, and the periods in which counters are given out.
    opens: Annotated[int, Field(ge=10, le=12 * 60)] = 180
    closes: Minutes = 45
    period: Annotated[int, Field(ge=5, le=120)] = 15
    #: The shares of a flight's passengers that come in equal slices of the time.
    arrivals: Annotated[list[Annotated[float, Field(ge=0, le=1e6)]], Field(max_length=200)] = [5, 10, 20, 30, 20, 10, 5]
    #: For a flight with no attribute `passengers`.
    passengers: Annotated[int, Field(ge=0)] = 0
    service_seconds: Annotated[int, Field(ge=1, le=900)] = 90
    max_wait: Length = 15
    varying: bool = True
    #: Of the people who work the counters. With null, counters make no tasks.
    qualification: Name | None = "check_in"
    #: Attributes, such as `carrier`. `plan counters` gives flights that agree in all of them one common check-in.
    shared_by: Omissible[list[Name]] = []

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if (
            not 1 <= (periods := (self.opens - self.closes) // self.period) <= 48
            or periods * self.period <= self.max_wait
        ):
            raise FieldError("opens", self.opens, "leave 1 to 48 periods, and more than max_wait, until it closes")
        if not any(self.arrivals):
            raise FieldError("arrivals", self.arrivals, "give a share above 0")
        require_unique("rows", (f"{row}{n + 1}" for row, count in self.rows.items() for n in range(count)))
        return self
