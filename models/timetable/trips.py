"""A timetable, with the plans that have been made for it. docs/reference/timetables.md is the reference."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..common.errors import FieldError, require_unique, unknown
from ..common.fields import MAX_FLIGHTS, Closed, Instant, Name, Omissible, Weight, Written, known_zone

Zone = Annotated[Name, AfterValidator(known_zone)]


class Place(Written):
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    timezone: Zone | None = None


class Call(Written):
    place: Name
    time: Instant


class Trip(Written):
    id: Name
    origin: Name
    destination: Name
    departure: Instant
    arrival: Instant
    km: Annotated[float, Field(ge=0, le=50_000)] | None = None
    #: The types of vehicle that may run it. With none, any may.
    types: list[Name] = []
    #: Timed stops on the way, at which a crew might be relieved.
    calls: list[Call] = []

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.arrival.timestamp() // 60 <= self.departure.timestamp() // 60:
            raise FieldError("arrival", self.arrival, "it must be at least a minute after the departure")
        return self


class Depot(Closed):
    """Vehicles of one type that begin and end their day at one place; or, with no place, anywhere."""

    id: Name
    place: Name | None = None
    type: Name | None = None
    vehicles: Annotated[int, Field(ge=0)] | None = None
    min_vehicles: Omissible[Annotated[int, Field(ge=0)]] = 0
    cost: Weight = 10_000

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.vehicles is not None and self.vehicles < self.min_vehicles:
            raise FieldError("min_vehicles", self.min_vehicles, "it must not be more than `vehicles`")
        return self


class Block(Written):
    """One vehicle's trips."""

    depot: Name
    trips: Annotated[list[Name], Field(min_length=1)]
    #: The trips before which it goes back to its depot.
    visits: list[Name] = []


class Piece(Written):
    """Work on one vehicle without relief."""

    block: int
    origin: Name
    destination: Name
    start: Instant
    end: Instant


class Run(Written):
    pieces: list[Piece]


class Roster(Written):
    """One driver's run on each day, by its place in the list, or null for a day off."""

    runs: list[int | None]


class Pairing(Written):
    base: Name
    duties: Annotated[list[Annotated[list[Name], Field(min_length=1)]], Field(min_length=1)]
    #: The trips on which the crew only rides.
    deadheads: list[Name] = []


class Line(Written):
    """One crew's pairings, by their place in the list."""

    base: Name
    pairings: list[int]


class Timetable(Written):
    """Trips, with the plans that have been made for them."""

    format: Literal[1] = 1
    timezone: Zone = "UTC"
    places: dict[Name, Place] = {}
    trips: Annotated[list[Trip], Field(min_length=1, max_length=MAX_FLIGHTS)]
    depots: list[Depot] = []
    blocks: list[Block] = []
    runs: list[Run] = []
    rosters: Omissible[list[Roster]] = []
    pairings: list[Pairing] = []
    lines: list[Line] = []

    @model_validator(mode="after")
    def _references(self) -> Self:
        names = require_unique("trips[{}].id", (trip.id for trip in self.trips))
        named = [("blocks", name) for block in self.blocks for name in block.trips]
        for field, name in named + [("pairings", name) for p in self.pairings for duty in p.duties for name in duty]:
            if name not in names:
                raise unknown(field, name, "trip", names)
        return self

    def zone(self, place: str) -> str:
        return (place in self.places and self.places[place].timezone) or self.timezone
