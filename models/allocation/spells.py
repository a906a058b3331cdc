"""A day of a wind farm, whose owner may draw from the grid at a mill what it has promised at the farm."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError, require_unique
from ..common.fields import Closed, Model, Name

MAX_PERIODS, MAX_UNITS = 3_000, 60

Amount = Annotated[float, Field(ge=0, le=1e9)]


class Unit(Closed):
    """A part of the mill, which is wholly on the grid or wholly on the mill's own power."""

    id: Name
    load: Amount


class Forecast(Closed):
    period: Name
    power: Amount


class WindDay(Closed):
    forecast: Annotated[list[Forecast], Field(min_length=1, max_length=MAX_PERIODS)]
    units: Annotated[list[Unit], Field(min_length=1, max_length=MAX_UNITS)]

    @model_validator(mode="after")
    def _unique(self) -> Self:
        require_unique("units[{}].id", (unit.id for unit in self.units))
        return self


class Band(Closed):
    """So much of a deviation pays this rate. The last band has no width, and takes all the rest."""

    width: Amount | None = None
    rate: Amount


class SpellRules(Closed):
    max_spells: Annotated[int, Field(ge=1, le=100)] = 4
    #: The most that may be promised in a period. By default there is no limit.
    capacity: Amount | None = None
    #: For a unit of power through one period.
    grid_price: Amount = 0
    own_price: Amount = 6
    shortfall: list[Band] = [Band(width=1, rate=4), Band(rate=9)]
    surplus: list[Band] = [Band(rate=1)]

    @model_validator(mode="after")
    def _open_ended(self) -> Self:
        for name, bands in ("shortfall", self.shortfall), ("surplus", self.surplus):
            for number, band in enumerate(bands):
                if (band.width is None) != (number == len(bands) - 1):
                    raise FieldError(f"{name}[{number}].width", band.width, "give a width to every band but the last")
        return self


class Promise(Model):
    """One period of the plan."""

    period: str
    spell: int
    forecast: float
    promise: float
    units: list[str]
