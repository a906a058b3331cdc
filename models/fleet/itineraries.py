"""The parts of a fleet's scenario that are about passengers. Durations are minutes."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from ..common.errors import FieldError, unknown
from ..common.fields import Closed, Instant, Length, Minutes, Name, Omissible, Written
from ..common.leg import Headcount, Leg
from ..common.minutes import minute

MAX_ITINERARIES = 200_000
#: The most legs of one journey, as booked or as rebooked.
MAX_LEGS = 6

Cabin = Literal["first", "business", "economy"]
Haul = Literal["short", "medium", "long"]
CABINS: tuple[Cabin, ...] = get_args(Cabin)
HAULS: tuple[Haul, ...] = get_args(Haul)
ECONOMY = CABINS.index("economy")

Money = Annotated[float, Field(ge=0, le=10_000_000)]


class Itinerary(Closed):
    """Passengers with the same booking. It has no room for names or other personal data, and refuses them."""

    id: Name
    legs: Annotated[list[Name], Field(min_length=1, max_length=MAX_LEGS)]
    passengers: Headcount = 1
    cabin: Cabin = "economy"
    #: The cabin on each leg, where they differ.
    cabins: Omissible[list[Cabin]] = []
    #: What each of them has paid.
    fare: Money = 0
    tariff: Omissible[Name | None] = None

    @model_validator(mode="after")
    def _one_cabin_a_leg(self) -> Self:
        if self.cabins and len(self.cabins) != len(self.legs):
            raise FieldError("cabins", self.cabins, "give one for each leg, or one `cabin` for all")
        return self


class Link(Written):
    """A way to travel that the fleet does not fly, such as a partner's flight or a bus. It keeps its times."""

    id: Name
    origin: Name
    destination: Name
    departure: Instant
    arrival: Instant
    #: The seats that the fleet's passengers may take in each cabin. By default any number.
    cabins: Omissible[dict[Cabin, Headcount]] = {}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if minute(self.arrival) <= minute(self.departure):
            raise FieldError("arrival", self.arrival, "it must be after the departure")
        return self


class Route(Written):
    origin: Name
    destination: Name
    #: Of a ferry or a relief flight.
    minutes: Length
    haul: Haul | None = None


class Compensation(Closed):
    """What each passenger is owed who arrives more than `after` minutes late, on top of any earlier step."""

    after: Minutes
    amount: Money


class Tariff(Closed):
    """Prices for each passenger of the itineraries that name it. Those left out are the fleet's own."""

    hour: Money | None = None
    no_journey: Money | None = None
    #: The most minutes late at which a journey that has not begun is still offered.
    max_late: Minutes | None = None
    compensation: Annotated[list[Compensation], Field(max_length=3)] | None = None
    #: By the haul of a leg, and the lower cabin on it.
    downgrade: dict[Haul, dict[Cabin, Money]] | None = None


def require_connecting(
    itinerary: Itinerary, legs: Mapping[str, Leg | Link], least: Callable[[str], int], tariffs: Mapping[str, Tariff]
) -> None:
    """`least` gives the least connection time at an airport."""
    if itinerary.tariff and itinerary.tariff not in tariffs:
        raise unknown("tariff", itinerary.tariff, "tariff", tariffs)
    for name in itinerary.legs:
        if name not in legs:
            raise unknown("legs", name, "leg", legs)
        if isinstance(leg := legs[name], Leg) and leg.ferry and not leg.relief:
            raise FieldError("legs", name, "it is a ferry, and takes no passengers; name another leg")
    for before, leg in pairwise(map(legs.__getitem__, itinerary.legs)):
        if before.destination != leg.origin:
            remedy = f"it leaves from {leg.origin}, but {before.id} lands at {before.destination}; add the leg between"
            raise FieldError("legs", leg.id, remedy)
        if (gap := minute(leg.departure) - minute(before.arrival)) < (needed := least(leg.origin)):
            when = f"{gap} minutes after" if gap >= 0 else "before"
            remedy = f"it leaves {when} {before.id} lands, and a connection at {leg.origin} takes {needed}"
            raise FieldError("legs", leg.id, f"{remedy}; book a later leg, or lower min_connection")
