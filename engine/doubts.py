"""Questions about an entry that the planner would accept, though it is unlikely to be what was meant."""

from collections.abc import Iterator, Sequence

from ..models.common.days import date_of
from ..models.common.events import Event, FlightCancelled, FlightEvent, FlightUpdated
from ..models.common.minutes import FOREVER, HOUR, Span, minute
from ..models.common.state import PlanState
from ..models.fleet.state import FleetState
from ..models.station.events import AircraftChanged, FlightAdded, ShiftAdded, ShiftChanged
from ..models.station.state import StationState
from ..models.station.tasks import Job
from .periods import period_kind

#: Few reports come later than this.
_LONG_AGO = 3 * HOUR
#: Longer than these, a closure, a shift or a delay is more likely a time that was read as tomorrow's.
_LONG_CLOSURE, _LONG_SHIFT, _LONG_DELAY = 12 * HOUR, 16 * HOUR, 18 * HOUR


def doubts(before: PlanState, after: PlanState, events: Sequence[Event]) -> list[str]:
    """`before` is the state without these events, and `after` the one with them."""
    found = (text for event in events for ask in _QUESTIONS for text in ask(before, after, event))
    return list(dict.fromkeys(found))


def _of_its_time(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    time = getattr(event, "time", None)
    if time and minute(time) < after.now - _LONG_AGO:
        day, hours = date_of(minute(time), after.scenario.timezone), (after.now - minute(time)) // HOUR
        yield f"{after.clock(minute(time))} on {day} is more than {hours} hours ago"


def _is_cancelled(state: PlanState, flight: str) -> bool | None:
    """None for a flight that the same events add."""
    assert isinstance(state, StationState | FleetState)
    found = (state.jobs if isinstance(state, StationState) else state.legs).get(flight)
    return found.cancelled if found else None


def _of_a_cancellation(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    flight = getattr(event, "flight", None)
    if not isinstance(flight, str):
        return
    was_cancelled = _is_cancelled(before, flight)
    if event.type == "flight_reinstated":
        has_lost_an_end = isinstance(before, StationState) and flight in before.jobs and before.jobs[flight].lost
        if was_cancelled is False and not has_lost_an_end:
            yield f"{flight} is not cancelled"
    elif was_cancelled and isinstance(event, FlightCancelled):
        yield f"{flight} is cancelled already"
    elif was_cancelled and _is_cancelled(after, flight):
        yield f"{flight} is cancelled, and stays so until it is reinstated"


def _job_of(state: PlanState, event: Event) -> Job | None:
    if isinstance(state, StationState) and isinstance(event, FlightUpdated | AircraftChanged | FlightAdded):
        return state.jobs.get(event.flight if isinstance(event.flight, str) else event.flight.id)
    return None


def _of_estimates(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    if not (isinstance(event, FlightUpdated) and (job := _job_of(after, event))):
        return
    if event.departure and job.arrival and minute(event.departure) <= job.arrival:
        leaves, comes = after.clock(minute(event.departure)), after.clock(job.arrival)
        yield f"{job.id} would leave at {leaves}, and does not arrive until {comes}"
    elif event.departure and job.off_blocks is None and minute(event.departure) < after.now:
        yield f"{after.clock(minute(event.departure))} has passed; if {job.id} has left, report it off blocks"


def _of_attributes(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    """A value that neither a standard nor another flight has leaves the flight without the work that goes by it."""
    if isinstance(event, FlightUpdated) or not (job := _job_of(after, event)):
        return
    assert isinstance(before, StationState)
    others = [own.source.model_extra or {} for own in before.jobs.values() if own.flight]
    named: dict[str, set[str]] = {}
    for name, wanted in (pair for standard in before.standards_for(job) for pair in standard.when.items()):
        if name not in ("id", "stand") and not isinstance(wanted, dict):
            named.setdefault(name, set()).update(map(str, wanted if isinstance(wanted, list) else [wanted]))
    for name in sorted(named.keys() & event.attributes if isinstance(event, AircraftChanged) else named):
        value, word = (job.source.model_extra or {}).get(name), "size" if name == "body" else name
        known = sorted(named[name] | {str(own[name]) for own in others if own.get(name) is not None})
        choices = ", ".join(known[:8]) + " and others" * (len(known) > 8)
        if value is None and all(own.get(name) is not None for own in others):
            yield f"{job.id} has no {word}, so it gets none of the work that goes by that; others have {choices}"
        elif value is not None and str(value) not in known:
            yield f'no standard knows the {word} "{value}"; this station has {choices}'


def _of_an_ending(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    """Of a return or a reopening."""
    kind = period_kind(event)
    if kind is None or event.type != kind.end:
        return
    name, time = kind.subject_of(event), minute(getattr(event, "time", None) or event.at)
    who, left = name or "the ramp", [span for span in kind.spans(after, name) if span[1] > max(span[0], time)]
    is_restricted = isinstance(before, FleetState) and any(own.until > time for own in before.limits.get(name, ()))
    if not (is_restricted or any(since <= time < until for since, until in kind.spans(before, name))):
        yield f"{who} is not {kind.word} at {after.clock(time)}"
    for span in left[:1]:
        yield f"{who} is still {kind.word} {_in_words(after, span)}; to end that too, enter this again for its start"


def _of_a_closure(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    kind, until = period_kind(event), getattr(event, "until", None)
    if kind and kind.word == "closed" and until:
        length = minute(until) - minute(getattr(event, "since", None) or event.at)
        if length > _LONG_CLOSURE:
            yield f"{kind.subject_of(event) or 'the ramp'} would be closed for {length // HOUR} hours"


def _of_a_shift(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    if not (isinstance(event, ShiftAdded | ShiftChanged) and isinstance(before, StationState)):
        return
    assert isinstance(after, StationState)
    resource = after.roster[event.shift if isinstance(event, ShiftChanged) else event.shift.id]
    assert resource.shift
    is_timed = isinstance(event, ShiftAdded) or event.start or event.end
    if is_timed and resource.end - resource.start > _LONG_SHIFT:
        yield f"{resource.shift.staff} would work for {(resource.end - resource.start) // HOUR} hours"
    known = {role for task in after.tasks.values() for role in task.work.staff}
    known.update(skill for own in before.roster.values() if own.shift for skill in own.shift.qualifications)
    for skill in sorted(set(resource.shift.qualifications) - known):
        yield f'no task needs the qualification "{skill}"; this station has {", ".join(sorted(known)[:8])}'


def _of_a_delay(before: PlanState, after: PlanState, event: Event) -> Iterator[str]:
    if isinstance(event, FlightUpdated) and (job := _job_of(after, event)):
        scheduled = Job.of(job.source)
        ends = (job.arrival, scheduled.arrival), (job.departure, scheduled.departure)
        late = max(abs(now - then) for now, then in ends if now and then)
        if late > _LONG_DELAY and (event.arrival or event.departure or event.minutes):
            yield f"{job.id} would be {late // HOUR} hours from its schedule"
    elif isinstance(after, FleetState) and isinstance(event, FlightEvent) and (leg := after.legs.get(event.flight)):
        asked = getattr(event, "departure", None)
        if (asked and minute(asked) < leg.scheduled) or (getattr(event, "minutes", 0) or 0) < 0:
            yield f"{leg.id} is scheduled at {after.clock(leg.scheduled)}, and never leaves sooner than that"
        if isinstance(event, FlightUpdated) and leg.earliest - leg.scheduled > _LONG_DELAY:
            yield f"{leg.id} would be {(leg.earliest - leg.scheduled) // HOUR} hours from its schedule"
        usual = leg.due - leg.scheduled
        if event.type == "flight_time_changed" and not usual / 2 <= leg.block <= 2 * usual + HOUR:
            yield f"{leg.id} would take {leg.block} min, where its schedule has {usual}"


def _in_words(state: PlanState, span: Span) -> str:
    return f"from {state.clock(span[0])} until {state.clock(span[1]) if span[1] < FOREVER else 'further notice'}"


_QUESTIONS = (
    _of_its_time,
    _of_a_cancellation,
    _of_estimates,
    _of_attributes,
    _of_an_ending,
    _of_a_closure,
    _of_a_shift,
    _of_a_delay,
)
