"""A quay with its cranes, and the ships that call at it. Sections and cranes are numbered from 1."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError, require_unique
from ..common.fields import Closed, Model, Name, Weight, require_order

MAX_SHIPS, MAX_CRANES = 2_000, 50

Period = Annotated[int, Field(ge=0, le=1_000_000)]
Periods = Annotated[int, Field(ge=1, le=100_000)]
Section = Annotated[int, Field(ge=1, le=10_000)]
Amount = Annotated[float, Field(ge=0.001, le=1e9)]


class Crane(Closed):
    id: Name
    #: The load that it moves in a period.
    rate: Amount = 1
    #: The sections that it can reach.
    first_section: Section = 1
    last_section: Section | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order("first_section", self.first_section, "last_section", self.last_section)
        return self


class Ship(Closed):
    id: Name
    length: Section
    arrival: Period
    load: Amount | None = None
    #: In place of a load: the periods that it takes with `min_cranes`, with one more, and so on.
    periods: list[Periods] = []
    min_cranes: Annotated[int, Field(ge=1, le=MAX_CRANES)] = 1
    max_cranes: Annotated[int, Field(ge=1, le=MAX_CRANES)] | None = None
    #: The last period in which it may be worked without being late.
    due: Period | None = None
    wished_section: Section | None = None
    wait_cost: Weight = 0
    late_cost: Weight = 0
    place_cost: Weight = 0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.load is None) == (not self.periods):
            raise FieldError("load", self.load, "give either a load, or the periods for each number of cranes")
        if self.max_cranes is not None and self.max_cranes < self.min_cranes:
            raise FieldError("max_cranes", self.max_cranes, "it must be at least min_cranes")
        if self.periods and self.max_cranes and len(self.periods) != self.max_cranes - self.min_cranes + 1:
            raise FieldError("periods", self.periods, "give one for each number from min_cranes to max_cranes")
        for price, measure in ("late_cost", "due"), ("place_cost", "wished_section"):
            if getattr(self, price) and getattr(self, measure) is None:
                raise FieldError(price, getattr(self, price), f"it needs a {measure}; give one, or leave the cost out")
        return self


class Port(Closed):
    ships: Annotated[list[Ship], Field(min_length=1, max_length=MAX_SHIPS)]
    #: In their order on the rail.
    cranes: Annotated[list[Crane], Field(min_length=1, max_length=MAX_CRANES)]

    @model_validator(mode="after")
    def _unique(self) -> Self:
        require_unique("ships[{}].id", (ship.id for ship in self.ships))
        require_unique("cranes[{}].id", (crane.id for crane in self.cranes))
        return self


class BerthRules(Closed):
    sections: Section | None = None
    #: The price of each period until a ship's end. By default 1, or 0 if any ship has prices of its own.
    end_cost: Weight | None = None

    def price_of_ends(self, port: Port) -> int:
        is_priced = any(ship.wait_cost or ship.late_cost or ship.place_cost for ship in port.ships)
        return int(not is_priced) if self.end_cost is None else self.end_cost


class Berth(Model):
    """Where and when a ship lies. It is gone in the period `end`."""

    ship: str
    first_section: int
    last_section: int
    first_crane: str
    last_crane: str
    start: int
    end: int
