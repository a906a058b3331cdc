"""Events about flights and the schedule."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from ...common.aircraft import new_body, plain_registration
from ...common.days import date_of, dated, timing, undated
from ...common.errors import FieldError, InputError, unknown
from ...common.events import BlocksReported, FlightCancelled, FlightUpdated, LegReported, LegsPlanned, PlannedEnd
from ...common.handlers import apply_parts, newer
from ...common.minutes import FOREVER, WEEK, minute
from ...common.outbox import subject
from ...common.plan import Amendment
from ...common.state import Impact
from ..amending import adopt, amended, kept_standards
from ..events import AircraftChanged, FlightAdded, FlightReturned, LoadChanged, ScheduleExtended
from ..implied_reports import imply_from_off_blocks
from ..leg_reports import translate, unplanned_flight
from ..presumption import change_aircraft, has_been_at_its_stand, is_reported_before, needing_again, overrule, reopen
from ..readiness import firm_from, readiness
from ..scenario import Flight, Schedule
from ..state import StationState
from ..tasks import STANDS, TOBT_STEP, Echo, Job, Task, lasts_into_departure, leaves_with_aircraft, needs_aircraft
from ..warm_start import read_warm_start
from ..work import Standard, Work
from .common import add_one, apply, find_flight, reported_time
from .reports import forget_work

_STANDS = "stand", "arrival_stand", "departure_stand"


@apply.register
def _update_flight(event: FlightUpdated, state: StationState) -> Impact:
    scheduled = timing(find_flight(state, event.flight).source).last
    for end, estimate in ("arrival", event.arrival), ("departure", event.departure), ("tsat", event.tsat):
        if estimate and abs(minute(estimate) - scheduled) > WEEK:
            remedy = f"it is more than a week from the scheduled {date_of(scheduled, state.scenario.timezone)}"
            raise FieldError(end, estimate, f"{remedy}; check the date", "implausible_time")
    return take_estimates(event, state, _echo_in(event, state))


def _echo_in(event: FlightUpdated, state: StationState) -> Echo | None:
    """A delay that the station has caused stays its own when it comes back as an estimate."""
    job = state.jobs[event.flight]
    if event.echo is False or not (event.departure and job.departure) or job.held_since is not None:
        return None
    estimate, expected = minute(event.departure), job.anchors(state.rules).get("departure", FOREVER)
    may_be_ours = event.echo or state.rules.tobt_echo or event.type == "flight_updated"
    if not may_be_ours or estimate <= expected:
        return None
    ours = readiness(state, job)
    tobt = minute(ours.tobt) if ours.tobt and ours.delay else -FOREVER
    is_within = state.rules.tobt_echo and firm_from(state, job) <= state.now and estimate <= tobt - tobt % -TOBT_STEP
    is_ours = event.echo or estimate == tobt or is_within or (job.echo and estimate == job.echo.tobt)
    return Echo(estimate, ours.held_by, ours.reason) if is_ours else None


def take_estimates(event: FlightUpdated, state: StationState, echo: Echo | None = None) -> Impact:
    job = find_flight(state, event.flight)
    for name in _STANDS:
        if (stand := getattr(event, name)) and stand not in state.places:
            raise unknown(name, stand, "stand", state.places)
    if event.minutes is not None and job.flight:
        end = "departure" if job.flight.departure else "arrival"
        event = event.model_copy(update={end: getattr(job.flight, end) + timedelta(minutes=event.minutes)})
    given = [name for name in ("arrival", "departure", *_STANDS, "tsat") if getattr(event, name)]
    given += ["tsat"] * (event.tsat_withdrawn and not event.tsat)
    if not given and event.type == "flight_delayed":
        return _hold(event, state, job)
    job = replace(job, known=newer(job.known, event, given))
    at = event.at.timestamp()
    fresh = [name for name in given if job.known[name] == at]
    for name in (name for name in _STANDS if name in fresh):
        _move(state, job, STANDS[name], getattr(event, name))
    if "tsat" in fresh:
        job.tsat = minute(event.tsat) if event.tsat else None
    if "departure" in fresh:
        job.echo = echo
    for name in {"arrival", "departure"}.intersection(fresh) - ({"departure"} if echo else set()):
        setattr(job, name, minute(getattr(event, name)))
        if job.known.get("delay", at) <= at:
            job.held_since, job.known["delay"] = None, at
    return state.update(job)


def _move(state: StationState, job: Job, end: str | None, stand: str) -> None:
    """Give one end of a turnaround another stand, or else the whole flight."""
    assert job.flight
    stands = {own: job.stand_of(own) for own in ("arrival", "departure")}
    is_turnaround = job.flight.arrival and job.flight.departure
    if end and not (is_turnaround or getattr(job.flight, end)):
        raise FieldError(f"{end}_stand", stand, f"the flight has no {end}; give `stand`")
    moved = [end] if end and is_turnaround else list(stands)
    # An aircraft that is moved after it has come in needs no buses to bring its passengers in again.
    matched = job.matched_stands.get("arrival", job.location)
    job.matched_stands = {own: name for own, name in job.matched_stands.items() if own not in moved}
    if "arrival" in moved and job.flight.arrival and has_been_at_its_stand(state, job) and matched != stand:
        job.matched_stands["arrival"] = matched
    stands |= dict.fromkeys(moved, stand)
    job.location = stands["arrival"]
    job.departure_stand = stands["departure"] if stands["departure"] != job.location else None


def _hold(event: FlightUpdated, state: StationState, job: Job) -> Impact:
    known = newer(job.known, event, ["delay"])
    expected = min((t for t in job.anchors(state.rules).values() if t >= state.now), default=state.now)
    until = max(expected + state.rules.unknown_delay, minute(event.next_info or event.at))
    if job.held_since is not None:
        until = max(job.held_until, minute(event.next_info or event.at))
    since = state.now if job.held_since is None else job.held_since
    return state.update(replace(job, known=known, held_since=since, held_until=until))


@apply.register
def _cancel(event: FlightCancelled, state: StationState) -> Impact:
    job = find_flight(state, event.flight)
    known = newer(job.known, event, [f"cancellation of the {event.leg}" if event.leg else "cancellation"])
    if event.leg and event.leg not in job.anchors(state.rules):
        raise FieldError("leg", event.leg, "the flight has no such end; leave the field out")
    return state.update(_with_end(state, replace(job, known=known), event.leg, event.type == "flight_reinstated"))


def _with_end(state: StationState, job: Job, end: str | None, is_flown: bool) -> Job:
    """The job with one end, or else both, cancelled or reinstated."""
    ends = set(job.anchors(state.rules))
    named, lost = {end} if end else ends, ends if job.cancelled else set(job.lost)
    lost = lost - named if is_flown else lost | named
    return replace(job, cancelled=lost == ends, lost=[] if lost == ends else sorted(lost))


@apply.register
def _return(event: FlightReturned, state: StationState) -> Impact:
    """Its departure is open again, and the work that sends it off is needed once more."""
    job = find_flight(state, event.flight)
    if job.departure is None:
        raise FieldError("flight", job.id, "it has no departure; name the flight that left")
    newer(job.known, event, ["actual departure"])
    sending = sending_off(state, job)
    # That it has come back shows that it was sent off.
    state.reported.update(task.id for task, _ in sending if state.has_begun(task.id))
    return stand_again(state, event, sending)


def sending_off(state: StationState, job: Job) -> list[tuple[Task, Standard]]:
    """The work that lasts into the departure itself, such as a pushback."""
    works = ((task, task.work) for task in state.tasks_of[job.id] if isinstance(task.work, Standard))
    return [(task, work) for task, work in works if lasts_into_departure(work)]


def stand_again(state: StationState, event: FlightReturned, sending: list[tuple[Task, Standard]]) -> Impact:
    job = state.jobs[event.flight]
    known = job.known | {"actual departure": event.at.timestamp()}
    known = {name: at for name, at in known.items() if name not in ("departure", "delay")}
    job = needing_again(state, job, (work for task, work in sending if state.has_begun(task.id) or not task.wanted))
    until = state.now + state.rules.unknown_delay
    job = replace(job, tsat=None, echo=None)
    return state.update(replace(job, known=known, off_blocks=None, held_since=state.now, held_until=until))


@apply.register
def _report_leg(event: LegReported, state: StationState) -> Impact:
    return apply_parts(translate(event, state), lambda part: apply(part, state))


@apply.register
def _change_aircraft(event: AircraftChanged, state: StationState) -> Impact:
    job = find_flight(state, event.flight)
    for name in event.attributes.keys() & {"id", "arrival", "departure", *_STANDS}:
        raise FieldError(f"attributes.{name}", event.attributes[name], "use flight_updated for times and stands")
    known = newer(job.known, event, (f"attribute {name}" for name in event.attributes))
    at = event.at.timestamp()
    fresh = {name: value for name, value in event.attributes.items() if known[f"attribute {name}"] == at}
    if "aircraft" in fresh and "body" not in event.attributes:
        fresh |= new_body(job.source.model_extra or {}, str(fresh["aircraft"]))
    return _update(state, replace(job, known=known, source=Flight.parse(job.source.model_dump() | fresh)))


@apply.register
def _change_load(event: LoadChanged, state: StationState) -> Impact:
    job = find_flight(state, event.flight)
    ends = job.anchors(state.rules)
    if event.leg and event.leg not in ends:
        raise FieldError("leg", event.leg, "the flight has no such end; leave the field out")
    prefix = "inbound_" if event.leg == "arrival" or "departure" not in ends else ""
    counts = {prefix + name: count for name, count in event.counts().items()}
    counts |= {} if "departure" in ends else event.counts()
    known = newer(job.known, event, (f"attribute {name}" for name in counts))
    fresh = {name: count for name, count in counts.items() if known[f"attribute {name}"] == event.at.timestamp()}
    if not prefix and "arrival" in ends:  # until now, one number may have stood for both ends
        fresh |= {f"inbound_{name}": job.amount(name, "arrival") or 0 for name in fresh}
    return state.update(replace(job, known=known, source=job.source.model_copy(update=fresh)))


def _update(state: StationState, job: Job) -> Impact:
    """Put in a version of a flight that may have another aircraft: another tail, or another size."""
    old, new = ((version.source.model_extra or {}) for version in (state.jobs[job.id], job))
    impact = state.update(job)

    def differs(name: str) -> bool:
        before, after = (plain_registration(fields.get(name) or "") for fields in (old, new))
        return bool(before and after) and before != after

    if differs("tail") or differs("body"):
        change_aircraft(state, job.id, impact)
    return impact


@apply.register
def _report_blocks(event: BlocksReported, state: StationState) -> Impact:
    if event.type == "flight_off_blocks":
        return leave(event, state, leaves_with_aircraft)
    expected = find_flight(state, event.flight).arrival
    impact = come_on_blocks(event, state)
    time = reported_time(event, state)
    for task in state.tasks_of[event.flight]:
        if is_reported_before(state, task, min(time, expected or time)) and task.last >= state.now:
            forget_work(state, task.id, impact)
    return impact


def _with_actual_time(job: Job, event: BlocksReported, end: str) -> dict[str, float]:
    """The job's `known`. An actual time is final: no estimate may replace it."""
    known = newer(job.known, event, [f"actual {end}"]) | {end: FOREVER * 60.0}
    is_last_movement = end == "departure" or job.departure is None
    known["delay"] = known[end] if is_last_movement else max(known.get("delay", 0), event.at.timestamp())
    return known


def come_on_blocks(event: BlocksReported, state: StationState) -> Impact:
    job = find_flight(state, event.flight)
    time = reported_time(event, state)
    known = _with_actual_time(job, event, "arrival")
    impact = state.update(replace(job, known=known, on_blocks=time, arrival=time, held_since=None))
    for task in state.tasks_of[job.id]:
        placement = state.plan.placements.get(task.id)
        is_of_arrival = isinstance(task.work, Standard) and task.work.anchor == "arrival"
        was_too_soon = placement and is_of_arrival and needs_aircraft(task.work) and placement.start < time
        if was_too_soon and task.last >= state.now:  # a report that comes hours late has no work left to move
            reopen(state, task.id, impact)
    return impact


def leave(event: BlocksReported, state: StationState, is_pointless: Callable[[Work], bool]) -> Impact:
    """Go off blocks, and withdraw the work that has not begun and is now pointless."""
    job = find_flight(state, event.flight)
    time = reported_time(event, state)
    known = _with_actual_time(job, event, "departure")
    impact, gone = Impact(), []
    if state.rules.reports:
        imply_from_off_blocks(state, job.id, time, impact)
    for task in state.tasks_of[job.id]:
        placement, work = state.plan.placements.get(task.id), task.work
        if not placement or state.has_begun(task.id) or not is_pointless(work):
            continue
        # The pushback that was planned for this very minute is what has just been reported.
        if isinstance(work, Standard) and work.earliest >= 0 and placement.start == time:
            overrule(state, task.id, placement, impact)
            state.reported.add(task.id)
        else:
            gone.append(task.id)
    left = replace(job, known=known, off_blocks=time, held_since=None, withdrawn=job.withdrawn + gone)
    impact.add(state.update(left))
    return impact


@apply.register
def _hear_fleet(event: LegsPlanned, state: StationState) -> Impact:
    """The fleet's plan overrules estimates, and not actual times."""
    impact = Impact()
    for planned in event.legs:
        if planned.unplanned and planned.time and planned.flight not in state.jobs:
            with suppress(InputError):  # the rest of the message still counts
                impact.add(add_one(state, "flight", Schedule(flights=[_flight_of(planned, state)])))
        impact.add(_follow_fleet(state, event.sender, planned))
    return impact


def _follow_fleet(state: StationState, fleet: str, planned: PlannedEnd) -> Impact:
    """News of a flight that is not here is kept, since its day may still be loaded."""
    key = subject(fleet, {"end": planned.end, "flight": planned.flight})
    state.fleet_news.pop(key, None)
    if (job := _job_meant(state, planned)) is None:
        if planned.scheduled and minute(planned.scheduled) > state.now:
            state.fleet_news[key] = fleet, planned
        return Impact()
    if f"actual {planned.end}" in job.known:
        return Impact()
    job = _with_end(state, replace(job, fleet=fleet), planned.end, is_flown=planned.time is not None)
    if planned.time:
        setattr(job, planned.end, minute(planned.time))
    if planned.end == "departure":
        job.aircraft_in = minute(planned.aircraft_in) if planned.aircraft_in else None
        job.id_in_fleet = planned.flight if planned.flight != job.id else None
    if planned.aircraft and (planned.end == "departure" or job.departure is None):
        job.source = job.source.model_copy(update={"tail": planned.aircraft})
    return _update(state, job)


def _job_meant(state: StationState, planned: PlannedEnd) -> Job | None:
    """A fleet and a station each date only the ids that they have had before, so the schedule decides."""
    stem = undated(planned.flight)
    others = [stem, *(dated(stem, day) for day in state.days.dates)] if planned.scheduled else []
    for name in planned.flight, *others:
        job = state.jobs.get(name)
        own = getattr(job.flight, planned.end, None) if job else None
        if own and abs(own - (planned.scheduled or own)) < timedelta(hours=12):
            return job
    return None


def _flight_of(planned: PlannedEnd, state: StationState) -> Flight:
    fields = {"id": planned.flight, planned.end: planned.time, "tail": planned.aircraft, "unplanned": planned.unplanned}
    fields["origin" if planned.end == "arrival" else "destination"] = planned.other
    return Flight.parse(unplanned_flight(state, fields))


@apply.register
def _add_flight(event: FlightAdded, state: StationState) -> Impact:
    if (job := state.jobs.get(event.flight.id)) and job.cancelled:
        raise FieldError(
            "flight.id", job.id, "that flight is here, and cancelled; reinstate it, and give its new times"
        )
    return add_one(state, "flight", Schedule(flights=[event.flight]))


@apply.register
def _extend(event: ScheduleExtended, state: StationState) -> Impact:
    day = event.loads_day.isoformat() if event.loads_day else None
    scenario = amended(state.scenario, event)
    day_standards = kept_standards(state, event, scenario)
    impact = Impact()
    if scenario is not state.scenario or day_standards != state.day_standards:
        trial = state.copy()
        adopt(trial, scenario, day_standards)
        trial.extend(event, day)  # so that a refusal leaves nothing changed
        impact = adopt(state, scenario, day_standards)
    impact.add(state.extend(event, day))
    state.days = state.days.with_schedule(event.timings(), scenario.timezone, event.loads_day)
    for fleet, planned in list(state.fleet_news.values()):
        impact.add(_follow_fleet(state, fleet, planned))
    drafts = read_warm_start(event)
    state.warm_start = Amendment(
        state.warm_start.placements | drafts.placements, state.warm_start.breaks | drafts.breaks
    )
    return impact
