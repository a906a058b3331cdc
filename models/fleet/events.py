"""The events that only a fleet takes. The shared ones are in `common.events`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..common.errors import FieldError
from ..common.events import SHARED_TYPES, Event, FlightEvent, types_in
from ..common.fields import MAX_FLIGHTS, MAX_RESOURCES, Instant, Name, Omissible, require_order
from ..common.leg import Leg
from ..common.minutes import DAY
from .itineraries import MAX_ITINERARIES, Itinerary, Link
from .scenario import Aircraft, AircraftType, Airport, Capacity, CrewMember, Position


class FlightTimeChanged(FlightEvent):
    """How long a fleet's leg takes from block to block, whenever it leaves."""

    type: Literal["flight_time_changed"]
    minutes: Annotated[int, Field(ge=1, le=DAY)]


class FlightDiverted(FlightEvent):
    type: Literal["flight_diverted"]
    to: Name
    arrival: Instant
    #: The minutes from there to its destination.
    onward: Annotated[int, Field(ge=1, le=DAY)] | None = None


class LegAdded(Event):
    topic = "flights"

    type: Literal["leg_added"]
    leg: Leg


class FleetExtended(Event):
    """Adds legs, aircraft and people to a running fleet. Those that it knows keep their place and their history."""

    topic = "control"

    type: Literal["fleet_extended"]
    legs: Annotated[list[Leg], Field(max_length=MAX_FLIGHTS)] = []
    aircraft: Annotated[list[Aircraft], Field(max_length=MAX_RESOURCES)] = []
    crew: Annotated[list[CrewMember], Field(max_length=MAX_RESOURCES)] = []
    types: dict[Name, AircraftType] = {}
    airports: dict[Name, Airport] = {}
    #: Where aircraft are wanted at the new end. By default where the planned legs leave them.
    positions: list[Position] | None = None
    itineraries: Omissible[Annotated[list[Itinerary], Field(max_length=MAX_ITINERARIES)]] = []
    links: Omissible[Annotated[list[Link], Field(max_length=MAX_FLIGHTS)]] = []


class BookingsChanged(Event):
    """Each itinerary is new, or takes the place of that with its id. One with no passengers is withdrawn."""

    topic = "flights"

    type: Literal["bookings_changed"]
    itineraries: Annotated[list[Itinerary], Field(min_length=1, max_length=MAX_ITINERARIES)]


class _FromNow(Event):
    """By default from its `at` until further notice."""

    since: Instant | None = None
    until: Instant | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order("since" if self.since else "at", self.since or self.at, "until", self.until)
        return self


class AircraftGrounded(_FromNow):
    topic = "resources"

    type: Literal["aircraft_grounded"]
    aircraft: Name


class AircraftReleased(Event):
    topic = "resources"

    type: Literal["aircraft_released"]
    aircraft: Name
    time: Instant | None = None


class StaffFatigued(Event):
    topic = "resources"

    type: Literal["staff_fatigued"]
    staff: Name


class AirportEvent(Event):
    topic = "flights"

    airport: Name


class AirportClosed(AirportEvent, _FromNow):
    type: Literal["airport_closed"]


class AirportRestricted(AirportEvent, _FromNow, Capacity):
    type: Literal["airport_restricted"]

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.departures is None and self.arrivals is None:
            raise FieldError("departures", None, "give the `departures` or the `arrivals` that an hour can take")
        return self


class AirportReopened(AirportEvent):
    type: Literal["airport_reopened"]
    time: Instant | None = None


class ProposalAnswered(Event):
    topic = "control"

    type: Literal["proposal_accepted", "proposal_refused"]
    proposal: Name


#: Its own, and the shared ones.
EVENT_TYPES = SHARED_TYPES | types_in(globals())
