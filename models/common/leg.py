"""A fleet's leg, which scenarios, events and revisions all carry."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from .errors import FieldError
from .fields import Instant, Minutes, Name, Omissible, Written
from .minutes import DAY, minute

Headcount = Annotated[int, Field(ge=0, le=1_000)]

People = Annotated[list[Name], Field(max_length=40)]


class Leg(Written):
    id: Name
    origin: Name
    destination: Name
    departure: Instant
    arrival: Instant
    #: As planned.
    aircraft: Name | None = None
    crew: People = []
    deadheads: People = []
    #: By default that of its aircraft. Any of the same family may fly it.
    type: Name | None = None
    passengers: Headcount | None = None
    ferry: bool = False
    #: A ferry that has its whole crew, and takes passengers who are rebooked.
    relief: Omissible[bool] = False
    #: It goes on from a stop of the same flight, which takes its type's `transit` in place of a turn.
    through: Omissible[bool] = False
    #: What is known at the start.
    delay: Minutes = 0
    cancelled: bool = False
    #: Its flight at the station of each end, where that has another id.
    departs_as: Name | None = None
    arrives_as: Name | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < minute(self.arrival) - minute(self.departure) <= DAY:
            raise FieldError("arrival", self.arrival, "it must be from a minute to a day after the departure")
        return self


def designator(text: str) -> tuple[str, str] | None:
    """The carrier and number of BA0117, P75535 or EZY 12A, without leading zeros."""
    found = re.match(r"([A-Z]{3}|[A-Z]\d|\d[A-Z]|[A-Z]{2}) *0*(\d{1,4}[A-Z]?)(?![A-Z\d])", text.upper())
    return (found[1], found[2]) if found else None
