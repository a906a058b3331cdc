"""Everything that can happen to a station or a fleet. `at` is the moment at which it became known."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, JsonValue, model_validator

from .errors import FieldError, InputError, unknown
from .fields import MAX_FLIGHTS, MAX_TEAM, Instant, Minutes, Name, Period, Written, require_order
from .fleet.scenario import Capacity, Leg
from .minutes import DAY
from .scenario import Anchor, Break, Flight, Schedule, Shift, StandaloneTask, Standard

Names = Annotated[list[Name], Field(max_length=MAX_TEAM)]


class Event(Written):
    id: Name
    station: Name
    type: str
    at: Instant
    remark: Annotated[str, Field(max_length=2000)] | None = None


class _Period(Period, Event):
    pass


class FlightEvent(Event):
    flight: Name


class FlightUpdated(FlightEvent):
    """New estimates or a new stand. A `flight_delayed` with none of them is a delay of unknown length."""

    type: Literal["flight_delayed", "flight_updated"]
    arrival: Instant | None = None
    departure: Instant | None = None
    stand: Name | None = None
    next_info: Instant | None = None


class FlightCancelled(FlightEvent):
    type: Literal["flight_cancelled", "flight_reinstated"]
    #: Only this end of a turnaround.
    leg: Anchor | None = None


class FlightReturned(FlightEvent):
    """The aircraft is back on its stand after it had left."""

    type: Literal["flight_returned"]


class LegReported(Event):
    """What a message says of a leg, in the airline's terms. The station finds the flight that is meant."""

    type: Literal["leg_reported"]
    carrier: Name
    number: Name
    #: Of the scheduled departure, in UTC or at the origin.
    date: date
    origin: Name | None = None
    destination: Name | None = None
    status: Literal["operating", "cancelled", "diverted", "returned"] | None = None
    diverted_to: Name | None = None
    #: Estimates, and actual times.
    departure: Instant | None = None
    arrival: Instant | None = None
    off_blocks: Instant | None = None
    on_blocks: Instant | None = None
    next_info: Instant | None = None
    #: At each end, the names that its stand may go by, the likeliest first.
    stands: dict[Anchor, Names] = {}
    attributes: Annotated[dict[Name, JsonValue], Field(max_length=100)] = {}


class AircraftChanged(FlightEvent):
    type: Literal["aircraft_changed"]
    attributes: Annotated[dict[Name, JsonValue], Field(min_length=1, max_length=100)]


class BlocksReported(FlightEvent):
    type: Literal["flight_on_blocks", "flight_off_blocks"]
    time: Instant | None = None


class FlightAdded(Event):
    type: Literal["flight_added"]
    flight: Flight


class TaskEvent(Event):
    task: Name


class TaskStarted(TaskEvent):
    type: Literal["task_started"]
    time: Instant | None = None
    staff: dict[Name, Names] | None = None
    vehicle: Name | None = None


class TaskFinished(TaskEvent):
    type: Literal["task_finished"]
    time: Instant | None = None


class TaskOverrunning(TaskEvent):
    type: Literal["task_overrunning"]
    until: Instant


class TaskAdded(Event):
    """A standalone `task`, or a `standard` for one `flight`, which then ends `before` the tasks named."""

    type: Literal["task_added"]
    task: StandaloneTask | None = None
    flight: Name | None = None
    standard: Standard | None = None
    before: Names = []

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.flight is None) != (self.standard is None) or (self.task is None) == (self.flight is None):
            raise FieldError("flight", self.flight, "give either `task`, or both `flight` and `standard`")
        return self


class TaskWithdrawn(TaskEvent):
    type: Literal["task_withdrawn"]


class TaskPinned(TaskEvent):
    type: Literal["task_pinned"]
    resources: Names = []
    start: Instant | None = None


class TaskForbidden(TaskEvent):
    type: Literal["task_forbidden"]
    resources: Annotated[list[Name], Field(min_length=1, max_length=MAX_TEAM)]


class TaskReleased(TaskEvent):
    type: Literal["task_released"]


class StaffAbsent(_Period):
    type: Literal["staff_absent"]
    staff: Name


class StaffTakenIll(Event):
    """An absence from now that also stops the task in hand."""

    type: Literal["staff_taken_ill"]
    staff: Name
    until: Instant | None = None


class StaffReturned(Event):
    type: Literal["staff_returned"]
    staff: Name
    time: Instant | None = None


class ShiftAdded(Event):
    type: Literal["shift_added"]
    shift: Shift


class ShiftChanged(Event):
    type: Literal["shift_changed"]
    shift: Name
    start: Instant | None = None
    end: Instant | None = None
    max_overtime: Minutes | None = None
    breaks: Annotated[list[Break], Field(max_length=3)] | None = None


class VehicleUnavailable(_Period):
    type: Literal["vehicle_unavailable"]
    vehicle: Name


class VehicleReturned(Event):
    type: Literal["vehicle_returned"]
    vehicle: Name
    time: Instant | None = None


class RampClosed(_Period):
    type: Literal["ramp_closed"]
    until: Instant


class RampReopened(Event):
    type: Literal["ramp_reopened"]
    time: Instant | None = None


class CounterClosed(_Period):
    type: Literal["counter_closed"]
    counter: Name


class CounterReopened(Event):
    type: Literal["counter_reopened"]
    counter: Name
    time: Instant | None = None


class ScheduleExtended(Event, Schedule):
    type: Literal["schedule_extended"]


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
    type: Literal["leg_added"]
    leg: Leg


class _FromNow(Event):
    """By default from its `at` until further notice."""

    since: Instant | None = None
    until: Instant | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order("since" if self.since else "at", self.since or self.at, "until", self.until)
        return self


class AircraftGrounded(_FromNow):
    type: Literal["aircraft_grounded"]
    aircraft: Name


class AircraftReleased(Event):
    type: Literal["aircraft_released"]
    aircraft: Name
    time: Instant | None = None


class StaffFatigued(Event):
    type: Literal["staff_fatigued"]
    staff: Name


class AirportEvent(Event):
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
    type: Literal["proposal_accepted", "proposal_refused"]
    proposal: Name


class Message(Event):
    """From a fleet to a station, or back."""

    sender: Name
    #: How many messages in a row have led to this one.
    round: Annotated[int, Field(ge=0)] = 0


class PlannedEnd(Written):
    """One end of a leg as its fleet plans it."""

    flight: Name
    end: Anchor
    #: None if the leg is not flown. A departure leaves out any wait for this station's own handling.
    time: Instant | None = None
    aircraft: Name | None = None
    #: When the aircraft for a departure comes in.
    aircraft_in: Instant | None = None


class LegsPlanned(Message):
    type: Literal["legs_planned"]
    legs: Annotated[list[PlannedEnd], Field(max_length=MAX_FLIGHTS)]


class FlightReady(Written):
    flight: Name
    #: None if handling holds it no longer.
    ready: Instant | None = None
    #: The departure that it was asked for.
    departure: Instant | None = None


class FlightsReady(Message):
    type: Literal["flights_ready"]
    ready: Annotated[list[FlightReady], Field(max_length=MAX_FLIGHTS)]


def _kinds(model: type[Event]) -> dict[str, type[Event]]:
    found = dict.fromkeys(get_args(model.model_fields["type"].annotation), model)
    for child in model.__subclasses__():
        found |= _kinds(child)
    return found


#: The model for each value of `type`.
EVENT_TYPES = _kinds(Event)


def parse_event(value: object) -> Event:
    """Build an event from decoded JSON, or raise `InputError`."""
    if not isinstance(value, Mapping):
        raise FieldError("", value, "an event is a JSON object")
    value = {
        "type" if str(name).strip().lower() == "type" and "type" not in value else name: item
        for name, item in value.items()
    }
    if "type" not in value:
        raise InputError("type is missing: add it, such as flight_delayed")
    kind = str(value["type"]).strip().lower()
    if kind not in EVENT_TYPES:
        raise unknown("type", kind[:80], "type of event", EVENT_TYPES)
    return EVENT_TYPES[kind].parse({**value, "type": kind})
