"""The events that only a station takes. The shared ones are in `common.events`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, field_serializer, model_validator

from ..common.costs import Costs
from ..common.errors import FieldError
from ..common.events import (
    SHARED_TYPES,
    Amount,
    DatedEvent,
    Day,
    Event,
    FlightEvent,
    Names,
    PeriodEvent,
    TaskEvent,
    types_in,
)
from ..common.fields import MAX_STANDARDS, MAX_TEAM, Anchor, Instant, Minutes, Name, Omissible, UnlessNone
from .preparation import Preparation
from .scenario import Break, Flight, QualificationLimit, Rules, Schedule, Shift, Stands, Travel
from .service_levels import ServiceLevels
from .work import StandaloneTask, Standard, Stock

LOADS = "bags", "passengers", "assistance"


class FlightReturned(FlightEvent):
    """The aircraft is back on its stand after it had left.

    The departure has no estimate again, and its pushback is needed once more.
    """

    type: Literal["flight_returned"]


class AircraftChanged(FlightEvent):
    """A flight has other attributes, and the standards are matched to it again.

    With another `tail` or `body`, the work for the departure is needed again.
    """

    type: Literal["aircraft_changed"]
    #: The attributes that have changed.
    attributes: Annotated[dict[Name, JsonValue], Field(min_length=1, max_length=100)]


class LoadChanged(FlightEvent):
    """A flight has another load, and the tasks whose length goes by that follow it. LDM and PSM become this event.

    The counts become the flight's attributes of the same names. Those of an arrival are `inbound_bags` and so on.
    """

    type: Literal["load_changed"]
    #: The end that is meant. The default is the departure, if the flight has one.
    leg: Anchor | None = None
    #: The pieces of baggage in the holds.
    bags: Amount | None = None
    #: The passengers, without infants.
    passengers: Amount | None = None
    #: The passengers who need special assistance.
    assistance: Amount | None = None

    def counts(self) -> dict[str, int]:
        return {name: count for name in LOADS if (count := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.counts():
            raise FieldError("bags", None, "give at least one of bags, passengers and assistance")
        return self


class FlightAdded(Event):
    """There is a flight that was not in the scenario, such as a diversion."""

    topic = "flights"

    type: Literal["flight_added"]
    #: The whole flight, as in a scenario.
    flight: Flight


class TaskStarted(TaskEvent):
    """A report that a task has started. It replaces the plan, even where it breaks a rule."""

    foreseeable = False

    type: Literal["task_started"]
    #: When it happened. The default is `at`.
    time: Instant | None = None
    #: The shifts that do it, by qualification. The default is the planned team.
    staff: dict[Name, Names] | None = None
    #: The vehicle that is used. The default is the planned one.
    vehicle: Name | None = None


class TaskFinished(TaskEvent):
    """A report that a task has ended."""

    foreseeable = False

    type: Literal["task_finished"]
    #: When it happened. The default is `at`.
    time: Instant | None = None


class TaskOverrunning(TaskEvent):
    """A report that a task under way will end later than planned."""

    foreseeable = False

    type: Literal["task_overrunning"]
    #: When it is now expected to end.
    until: Instant


class ReportWithdrawn(TaskEvent):
    """Takes back a report that was made by mistake, or the presumption that a task has begun."""

    foreseeable = False

    type: Literal["report_withdrawn"]
    #: With `start`, the task has not begun and is planned again. With `end`, it is still under way. With `stop`, it
    #: need not have been broken off: its team goes on from now, and its rest is dropped.
    report: Literal["start", "end", "stop"] = "start"


class HoldoverLapsed(TaskEvent):
    """A treatment such as de-icing no longer protects the aircraft, and is done again as `<task>-again`."""

    foreseeable = False

    type: Literal["holdover_lapsed"]


class TaskAdded(DatedEvent):
    """There is more work to do. Give either a standalone `task`, or a `flight` and a `standard`."""

    topic = "control"

    type: Literal["task_added"]
    #: A whole standalone task, as in a scenario.
    task: StandaloneTask | None = None
    #: The flight that needs the work.
    flight: Name | None = None
    #: A standard, as in a scenario, for this flight alone.
    standard: Standard | None = None
    #: The flight's tasks that must wait for the new one.
    before: Names = []

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.flight is None) != (self.standard is None) or (self.task is None) == (self.flight is None):
            raise FieldError("flight", self.flight, "give either `task`, or both `flight` and `standard`")
        return self


class TaskWithdrawn(TaskEvent):
    """A task need not be done. If it is under way, it stops."""

    type: Literal["task_withdrawn"]


class TaskRestored(TaskEvent):
    """Takes a withdrawal back. A `task_added` under the same name does that too."""

    type: Literal["task_restored"]


class TaskForbidden(TaskEvent):
    """A controller bans some shifts or vehicles from a task."""

    type: Literal["task_forbidden"]
    #: The shifts and vehicles that must not hold it.
    resources: Annotated[list[Name], Field(min_length=1, max_length=MAX_TEAM)]


class ShiftAdded(Event):
    """There is a shift that was not in the scenario."""

    topic = "resources"

    type: Literal["shift_added"]
    #: The whole shift, as in a scenario.
    shift: Shift


class ShiftChanged(DatedEvent):
    """A shift has other hours, breaks or qualifications.

    If both ends are given, its breaks move with the start, unless one has been taken. A shift that only ends
    later keeps its rostered end, from which its overtime counts.
    """

    topic = "resources"

    type: Literal["shift_changed"]
    #: The id of the shift.
    shift: Name
    #: Its new start.
    start: Instant | None = None
    #: Its new end.
    end: Instant | None = None
    #: The most minutes that it may run past its end.
    max_overtime: Minutes | None = None
    #: Its new breaks, as in a scenario.
    breaks: Annotated[list[Break], Field(max_length=3)] | None = None
    #: All its qualifications from now on.
    qualifications: UnlessNone[list[Name]] = None
    #: All their limits from now on, as in a scenario.
    qualification_limits: UnlessNone[dict[Name, QualificationLimit]] = None


class ShiftCalled(DatedEvent):
    """A standby shift has been called in, and has said yes. It is paid from now on, whether or not it gets work."""

    topic = "resources"
    foreseeable = False

    type: Literal["shift_called"]
    #: The id of the shift.
    shift: Name
    #: When it was said. The default is `at`.
    time: Omissible[Instant | None] = None


class CallInRefused(DatedEvent):
    """A standby shift will not come. It gets no work, unless a `shift_called` follows."""

    topic = "resources"
    foreseeable = False

    type: Literal["call_in_refused"]
    #: The id of the shift.
    shift: Name
    #: When it was said. The default is `at`.
    time: Omissible[Instant | None] = None


class OvertimeAnswered(DatedEvent):
    """A person says yes or no to staying past the end of their shift.

    After a no they get no more overtime than they have agreed to, and no proposal or remedy asks for it.
    """

    topic = "resources"
    foreseeable = False

    type: Literal["overtime_agreed", "overtime_refused"]
    #: The id of the shift.
    shift: Name
    #: Until when they will stay. The default for a yes is what they were asked, or else all of `max_overtime`.
    until: Instant | None = None
    #: When it was said. The default is `at`.
    time: Omissible[Instant | None] = None


class StockReported(Event):
    """A reading of a vehicle's fuel or charge. Tasks that end after it are taken off that."""

    topic = "resources"
    foreseeable = False

    type: Literal["stock_reported"]
    #: The id of the vehicle.
    vehicle: Name
    #: What it holds.
    stock: Stock


class VehicleUnavailable(PeriodEvent, DatedEvent):
    """A vehicle is out of service. Unless `task` is given, it finishes the task in hand."""

    topic = "resources"

    type: Literal["vehicle_unavailable"]
    #: The id of the vehicle.
    vehicle: Name
    #: The task at which it has broken down. If that was under way at `since`, it stops, and its rest is `<id>+`.
    task: Omissible[Name | None] = None


class VehicleReturned(Event):
    """A vehicle is back in service."""

    topic = "resources"

    type: Literal["vehicle_returned"]
    #: The id of the vehicle.
    vehicle: Name
    #: When it happened. The default is `at`.
    time: Instant | None = None


class RampClosed(PeriodEvent):
    """Nobody may work outdoors, as during lightning.

    Outdoor work that is under way stops, and the rest of it follows the closure as the task `<id>+`. To prolong a
    closure, send another.
    """

    topic = "control"

    type: Literal["ramp_closed"]
    #: When the ramp is expected to open.
    until: Instant


class RampReopened(Event):
    """Ends the closure of the ramp that is under way."""

    topic = "control"

    type: Literal["ramp_reopened"]
    #: When it happened. The default is `at`.
    time: Instant | None = None


class CounterClosed(PeriodEvent):
    """A check-in counter cannot be used. Flights that had it get other counters."""

    topic = "resources"

    type: Literal["counter_closed"]
    #: The name of the counter.
    counter: Name


class CounterReopened(Event):
    """A check-in counter can be used again."""

    topic = "resources"

    type: Literal["counter_reopened"]
    #: The name of the counter.
    counter: Name
    #: When it happened. The default is `at`.
    time: Instant | None = None


class ScheduleExtended(Event, Schedule, Preparation):
    """Adds to a station's schedule, or amends the rest of its scenario for all work that has not begun.

    The ids of what is added must be new, though those of an earlier day get their date. A large day can be
    sent as several events.
    """

    topic = "control"

    type: Literal["schedule_extended"]
    #: Adds locations, and changes the minutes between those that it lists.
    travel: Travel | None = None
    #: Replaces all the standards.
    standards: Annotated[list[Standard], Field(max_length=MAX_STANDARDS)] | None = None
    #: Adds stands, and replaces the attributes of those that it lists.
    stands: Omissible[Stands] = {}
    #: Replaces all the service levels.
    service_levels: UnlessNone[ServiceLevels] = None
    #: Changes the weights that it names. They then price the past too.
    costs: Costs | None = None
    #: Changes the rules that it names.
    rules: Rules | None = None
    #: Offblock sets this where the event stands for the scenario of a later day.
    loads_day: Omissible[Day | None] = None

    @field_serializer("costs", "rules")
    def _as_given(self, part: Costs | Rules | None) -> dict[str, Any] | None:
        """A default that was written out would, when it is read again, overrule the station's own value."""
        return part.model_dump(mode="json", exclude_unset=True) if part else None


#: Its own, and the shared ones.
EVENT_TYPES = SHARED_TYPES | types_in(globals())
