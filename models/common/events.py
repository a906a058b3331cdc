"""The events that both stations and fleets take, or send each other. `at` is when the fact became known."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, JsonValue, field_validator, model_validator

from .errors import FieldError, InputError, unknown
from .fields import (
    MAX_FLIGHTS,
    MAX_TEAM,
    Anchor,
    Instant,
    Model,
    Name,
    Offset,
    Omissible,
    Period,
    UnlessNone,
    Written,
    parse_instant,
)

Day = date
MAX_DATES, MAX_ANSWERS = 400, 1_000
_MINUTES = "minutes", "delay_minutes", "delay"
#: Other names for an estimate, each with ours.
ESTIMATES = dict.fromkeys(("eta", "eibt", "estimated_arrival", "new_arrival"), "arrival")
ESTIMATES |= dict.fromkeys(("etd", "eobt", "tobt", "estimated_departure", "new_departure"), "departure")
Names = Annotated[list[Name], Field(max_length=MAX_TEAM)]
#: Of bags or passengers.
Amount = Annotated[int, Field(ge=0, le=2_000)]
#: The events that the timeline answers itself, and that no plan takes.
TIMELINE_TYPES = "day_loaded", "station_closed", "fleet_closed"


class DashboardEntry(Model):
    """How an event was entered on a dashboard."""

    kind: Literal["tap", "decision", "undo"]
    #: The decision that it is a part of, or that it takes back.
    decision: Omissible[Name | None] = None


class Event(Written):
    """Something that has happened, or a decision. A subclass adds its `type` and fields."""

    #: The input topic that carries it. Every type of event declares one, itself or through a base class.
    topic: ClassVar[Literal["flights", "resources", "control"]]
    #: Whether it could have been known before the day. Planning with hindsight takes only such events.
    foreseeable: ClassVar[bool] = True

    #: A name of your own for the event. A second event with the same id is refused, so sending one twice is safe.
    id: Name
    #: The station or fleet that it is for.
    station: Name
    #: What kind of event it is.
    type: str
    #: When the fact became known.
    at: Instant
    #: Free text, which the dashboard shows.
    remark: Annotated[str, Field(max_length=2000)] | None = None
    #: Who decided or reported it.
    made_by: Omissible[Name | None] = None
    #: A dashboard sets this on what is entered there: its `kind`, and the `decision` that it belongs to.
    dashboard: Omissible[DashboardEntry | None] = None

    def is_foreseeable(self) -> bool:
        return self.foreseeable


class PeriodEvent(Period, Event):
    pass


class DatedEvent(Event):
    """An event about a flight, a task or a shift, whose id may come again on other days."""

    #: The station's date of the flight's first scheduled movement, or of the shift's start. Without it, the event's own
    #: times show which day is meant.
    date: Omissible[Day | None] = None

    @field_validator("date", mode="before")
    @classmethod
    def _read_date(cls, value: object) -> object:
        """pydantic would read a number as seconds since 1970."""
        if value is None or type(value) is date:
            return value
        try:
            return date.fromisoformat(str(value).strip()) if value != "" else None
        except ValueError:
            raise ValueError("write the station's date of the flight or shift, such as 2025-05-01") from None


class FlightEvent(DatedEvent):
    topic = "flights"

    #: The id of a station's flight, or of a fleet's leg.
    flight: Name


class FlightUpdated(FlightEvent):
    """A flight has new estimates, which may be earlier or later, or a new stand.

    A `flight_delayed` with no time, stand or `minutes` is a delay of unknown length. The planner assumes that the next
    movement is `rules.unknown_delay` later, or at `next_info`. It puts the movement back again whenever half of that
    time is left, until an estimate comes or a day has passed.

    Tell a fleet only of the leg's own delay. Leave out the delay that a late aircraft or crew passes on to it, or the
    planner cannot avoid that. Once a leg has left, only `arrival` counts.
    """

    type: Literal["flight_delayed", "flight_updated"]
    #: The new estimate of the arrival. It may also be called `eta`.
    arrival: Instant | None = None
    #: The new estimate of the departure. It may also be called `etd`.
    departure: Instant | None = None
    #: The new stand, at a station.
    stand: Name | None = None
    #: At a station, the stand of a turnaround's arrival alone. Its departure stays where it is.
    arrival_stand: Omissible[Name | None] = None
    #: At a station, the stand of a turnaround's departure alone. The aircraft is towed there.
    departure_stand: Omissible[Name | None] = None
    #: At a station, when start-up will be approved. Only the pushback waits for it, and `departure` is the TOBT.
    tsat: Omissible[Instant | None] = None
    #: With true, the flight has no TSAT any more.
    tsat_withdrawn: Omissible[bool] = False
    #: Whether `departure` is only the station's own TOBT coming back. By default, Offblock judges that.
    echo: UnlessNone[bool] = None
    #: When more will be known of a delay of unknown length.
    next_info: Instant | None = None
    #: How much later than scheduled the flight is. It is used only if no time is given.
    minutes: Annotated[Offset | None, Field(exclude_if=lambda value: value is None)] = None

    @model_validator(mode="before")
    @classmethod
    def _read_minutes(cls, value: Any) -> Any:
        """They go by several names. Beside a time they say nothing more, whatever they are."""
        if not isinstance(value, Mapping) or value.keys().isdisjoint(_MINUTES):
            return value
        fields = {name: item for name, item in value.items() if name not in _MINUTES}
        given = next((value[name] for name in _MINUTES if value.get(name) is not None), None)
        is_timed = (
            value.get("arrival")
            or value.get("departure")
            or (value.get("type") == "flight_updated" and value.get("stand"))
        )
        is_number = re.fullmatch(r"\s*[-+]?\d+(\.0*)?\s*", str(given)) or "minutes" in value
        return fields | ({"minutes": given} if is_number and not is_timed else {})

    @model_validator(mode="before")
    @classmethod
    def _read_estimates(cls, value: Any) -> Any:
        """They too go by several names. Passed over, one would leave a delay of unknown length."""
        given = {str(name).strip().lower(): item for name, item in value.items()} if isinstance(value, Mapping) else {}
        if not given.keys().isdisjoint(("arrival", "departure", *_MINUTES)):
            return value
        for name in sorted(given.keys() & ESTIMATES.keys()):
            with suppress(InputError):
                estimate = parse_instant(name, given[name])
                value = {key: item for key, item in value.items() if str(key).strip().lower() != name}
                value[ESTIMATES[name]] = estimate
        return value

    def is_foreseeable(self) -> bool:
        """That a delay has no estimate yet is no fact about the day."""
        return self.type != "flight_delayed" or bool(
            self.model_fields_set & {"arrival", "departure", "minutes", "tsat"}
        )


class FlightCancelled(FlightEvent):
    """A flight is cancelled, or its cancellation is taken back."""

    type: Literal["flight_cancelled", "flight_reinstated"]
    #: At a station, the one end of a turnaround that is meant. The default is both.
    leg: Anchor | None = None


class BlocksReported(FlightEvent):
    """The aircraft has reached its stand (on blocks), or has left it (off blocks).

    At a station, on blocks makes the arrival final, and arrival tasks that were presumed to have begun sooner are
    planned again. Off blocks withdraws the departure tasks that have not begun, except a pushback of that very minute.
    A fleet takes the time as it happened, even where it breaks a rule.
    """

    foreseeable = False

    type: Literal["flight_on_blocks", "flight_off_blocks"]
    #: When it happened. The default is `at`.
    time: Instant | None = None


class TaskEvent(DatedEvent):
    topic = "control"

    #: The id of a station's task, such as `XY101/load`, or of a fleet's leg.
    task: Name


class TaskPinned(TaskEvent):
    """A controller fixes who does a task, or when, and the planner keeps to that at any cost.

    With neither `resources` nor `start`, the task is pinned to those who hold it now. To hold a leg for connecting
    passengers, pin its `start`.
    """

    foreseeable = False

    type: Literal["task_pinned"]
    #: The shifts, vehicle, crew members or aircraft that must hold it.
    resources: Names = []
    #: When it must start.
    start: Instant | None = None


class TaskReleased(TaskEvent):
    """Lifts the pin on a task, and any ban from `task_forbidden`."""

    type: Literal["task_released"]


class TaskAcknowledged(TaskEvent):
    """Someone has seen what they were told of a task. It changes no plan."""

    foreseeable = False

    type: Literal["task_acknowledged"]
    #: The shift that has seen it. The default is the whole team.
    shift: Name | None = None
    #: The start that they saw. The event is refused if the task has been moved since.
    start: Instant | None = None
    #: True if what they have seen is that the task was taken back.
    recall: bool = False
    #: The id of the obligation that they answer. If it has been replaced since, the new one stays open.
    obligation: Omissible[Name | None] = None
    #: When they saw it. The default is `at`.
    time: Omissible[Instant | None] = None


class ObligationAnswered(Event):
    """People have been told what was owed to them, or a controller has dealt with it. It changes no plan.

    An obligation that has been replaced since stays open. To agree to overtime or to a call, send that event instead.
    """

    topic = "control"
    foreseeable = False

    type: Literal["obligation_answered"]
    #: The ids of the obligations, as the dashboard lists them.
    obligations: Annotated[list[Name], Field(min_length=1, max_length=MAX_ANSWERS)]
    #: When it happened. The default is `at`.
    time: Instant | None = None


class ProblemReported(DatedEvent):
    """There is something for a controller to look into. The dashboard lists it, and no plan changes."""

    topic = "control"
    foreseeable = False

    type: Literal["problem_reported"]
    #: What is wrong, in a few words.
    problem: Name
    #: The person who reports it.
    staff: Name | None = None
    #: The task that it concerns.
    task: Name | None = None
    #: When it was noticed. The default is `at`.
    time: Omissible[Instant | None] = None


class ProblemResolved(Event):
    """A reported problem has been dealt with."""

    topic = "control"
    foreseeable = False

    type: Literal["problem_resolved"]
    #: The id of the event that reported it.
    report: Name


class SourcePolled(Event):
    """A flight list or a roster has been polled. The desk shows how old it is, and no plan changes."""

    topic = "control"
    foreseeable = False

    type: Literal["source_polled"]
    #: The name of the list.
    source: Name
    #: The time of its last version that could be used. `remark` says why a later one could not.
    time: Instant | None = None
    #: When the desk should warn if it has not been polled again.
    next_info: Instant | None = None


class ProposalAnswered(Event):
    """A controller accepts or refuses a proposal to cancel legs or to ferry an aircraft.

    A leg whose cancellation was refused, and an aircraft whose ferry was refused, are not proposed again.

    At a station, what was refused is not proposed again either, and the next best is. To accept a station's proposal,
    send its `events`.
    """

    topic = "control"

    type: Literal["proposal_accepted", "proposal_refused"]
    #: The id of the proposal.
    proposal: Name


class StaffAbsent(PeriodEvent):
    """A person is away, from all of their shifts.

    A task or leg that was under way before `since` is finished, and a station gives a warning about it.
    """

    topic = "resources"

    type: Literal["staff_absent"]
    #: The person: a shift's `staff`, or a crew member's `id`.
    staff: Name


class StaffTakenIll(Event):
    """A person stops work now, or has stopped a moment ago.

    At a station, the task in hand ends, and the rest of it becomes the task `<id>+`. A leg in the air is finished.
    """

    topic = "resources"

    type: Literal["staff_taken_ill"]
    #: The person.
    staff: Name
    #: When they stopped. The default is `at`.
    since: Omissible[Instant | None] = None
    #: When they will be back. The default is not until `staff_returned`.
    until: Instant | None = None


class StaffReturned(Event):
    """A person who was away is back."""

    topic = "resources"

    type: Literal["staff_returned"]
    #: The person.
    staff: Name
    #: When it happened. The default is `at`.
    time: Instant | None = None


class StationClosed(Event):
    """Ends a station or a fleet.

    A last revision takes back all work that has not begun. The name is then free for a new scenario.
    """

    topic = "control"
    foreseeable = False

    type: Literal["station_closed", "fleet_closed"]


#: From the stand to the take-off. A scheduled block time has about so much in it.
_USUAL_TAXI = timedelta(minutes=15)


class LegReported(Event):
    """What an airline's message says of a leg. Type B and AIDX messages become this event.

    The station or fleet finds the flight that is meant, and applies the matching events of this page to it.
    """

    topic = "flights"

    type: Literal["leg_reported"]
    #: The airline's code.
    carrier: Name
    #: The flight number.
    number: Name
    #: The date of the scheduled departure, in UTC or at the origin.
    date: Day
    #: The airport that it leaves from.
    origin: Name | None = None
    #: The airport that it is bound for.
    destination: Name | None = None
    #: What has become of the leg.
    status: Literal["operating", "cancelled", "diverted", "returned", "added"] | None = None
    #: Further dates for which the message holds, with its times as many days later.
    also_on: Omissible[Annotated[list[Day], Field(max_length=MAX_DATES)]] = []
    #: All the airports of a flight that has been rerouted. Its other legs are not flown.
    route: Omissible[Names] = []
    #: The airport where it lands instead.
    diverted_to: Name | None = None
    #: The estimated departure.
    departure: Instant | None = None
    #: The estimated arrival.
    arrival: Instant | None = None
    #: When it left its stand.
    off_blocks: Instant | None = None
    #: The estimated take-off. It counts where the message has no estimate of its own for an end.
    take_off: Omissible[Instant | None] = None
    #: When it reached its stand.
    on_blocks: Instant | None = None
    #: When more will be known of a delay of unknown length.
    next_info: Instant | None = None
    #: The scheduled `arrival` and `departure`.
    scheduled: Omissible[dict[Anchor, Instant]] = {}
    #: For `arrival` and `departure`, the names that the stand may go by, with the likeliest first.
    stands: dict[Anchor, Names] = {}
    #: New attributes, such as `aircraft` and `tail`.
    attributes: Annotated[dict[Name, JsonValue], Field(max_length=100)] = {}
    #: What is on board for each airport, by its code: `bags`, `passengers` and `assistance`.
    load: Omissible[Annotated[dict[Name, dict[Name, Amount]], Field(max_length=20)]] = {}

    def as_if_left_at(self) -> datetime | None:
        """The off-blocks time from which a usual taxi would lead to its `take_off`."""
        return self.take_off - _USUAL_TAXI if self.take_off else None

    def by_date(self, first: Day, last: Day) -> list["LegReported"]:
        """A report for each of its dates. Of several, only those from `first` to `last` count."""
        if not self.also_on:
            return [self]
        reports = []
        for day in (day for day in (self.date, *self.also_on) if first <= day <= last):
            times = {end: time + (day - self.date) for end in ("departure", "arrival") if (time := getattr(self, end))}
            reports.append(self.model_copy(update={"id": f"{self.id}.{day:%m%d}", "date": day, "also_on": [], **times}))
        if not reports:
            flight = f"{self.carrier}{self.number} from {self.date} to {self.also_on[-1]}"
            raise FieldError(
                "flight", flight, f"{self.station} holds none of those days; import the new schedule for them"
            )
        return reports


class Message(Event):
    """From a fleet to a station, or back."""

    topic = "flights"

    #: The fleet or station that sends it.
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
    #: Of an end that is in no schedule, so that the station makes a flight of it: why, and the leg's other airport.
    unplanned: Literal["ferry", "added", "diverted"] | None = None
    other: Name | None = None
    #: Of any other end: its time in the schedule, which shows its day.
    scheduled: Instant | None = None


class LegsPlanned(Message):
    """A fleet tells a joined station how it now plans the legs there. Offblock sends this event itself."""

    type: Literal["legs_planned"]
    #: For each `end` of a `flight` that has changed: its `time`, its `aircraft`, and when that comes in. A leg that is
    #: not flown has no time.
    legs: Annotated[list[PlannedEnd], Field(max_length=MAX_FLIGHTS)]


class FlightReady(Written):
    flight: Name
    #: None if handling holds it no longer.
    ready: Instant | None = None
    #: The departure that it was asked for.
    departure: Instant | None = None


class FlightsReady(Message):
    """A station tells a joined fleet which departures its handling holds. Offblock sends this event itself."""

    type: Literal["flights_ready"]
    #: For each `flight`, when it will be `ready`, or null if handling holds it no longer.
    ready: Annotated[list[FlightReady], Field(max_length=MAX_FLIGHTS)]


def types_in(namespace: Mapping[str, Any]) -> dict[str, type[Event]]:
    """The class for each value of `type`, among the events that a module defines or imports."""
    models = (value for value in namespace.values() if isinstance(value, type) and issubclass(value, Event))
    return {kind: model for model in models for kind in get_args(model.model_fields["type"].annotation)}


def parse_one_of(types: Mapping[str, type[Event]], value: object) -> Event:
    """Build an event of one of `types` from decoded JSON, or raise `InputError`."""
    if not isinstance(value, Mapping):
        raise FieldError("", value, "an event is a JSON object")
    value = {
        "type" if str(name).strip().lower() == "type" and "type" not in value else name: item
        for name, item in value.items()
    }
    if "type" not in value:
        raise InputError("type is missing: add it, such as flight_delayed")
    kind = str(value["type"]).strip().lower()
    if kind not in types:
        raise unknown("type", kind[:80], "type of event", types)
    return types[kind].parse({**value, "type": kind})


SHARED_TYPES = types_in(globals())
