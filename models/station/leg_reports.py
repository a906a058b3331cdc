"""Finds the flight that an airline's message means, and says what it reports in the station's own events."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from ..common.aircraft import body_of, new_body, plain_registration
from ..common.airlines import is_same_flight, may_be_any
from ..common.errors import FieldError, InputError
from ..common.events import Event, LegReported, parse_one_of
from ..common.fields import parse_instant
from ..common.leg import designator
from ..common.minutes import minute, moment
from .events import EVENT_TYPES, LOADS
from .readiness import readiness
from .scenario import Flight
from .state import StationState
from .tasks import Job


def designators(flight: Mapping[str, Any]) -> dict[str, tuple[str, str] | None]:
    """For each end that a flight has: from its attributes `carrier` and `number`, or `inbound`, or else its id."""
    own = designator(f"{flight.get('carrier', '')} {flight.get('number', '')}") or designator(str(flight["id"]))
    named = {"arrival": designator(str(flight.get("inbound", ""))) or own, "departure": own}
    return {end: name for end, name in named.items() if flight.get(end)}


def _matches(report: LegReported, state: StationState) -> dict[str, Job]:
    """For each end, the flight that the report fits best."""
    found: dict[str, tuple[timedelta, Job]] = {}
    for job in state.jobs.values():
        if not (flight := job.flight) or report.number.lstrip("0") not in f"{flight.id} {flight.model_extra}":
            continue
        for end in _ends_named(report, flight, state.scenario.station):
            distance = _distance(report, flight, end)
            if distance is not None and (end not in found or distance < found[end][0]):
                found[end] = distance, job
    return {end: job for end, (_, job) in found.items()}


def _ends_named(report: LegReported, flight: Flight, station: str) -> Iterator[str]:
    """The flight's ends with the report's number and airports, on whatever day."""
    fields = dict(flight)
    for end, name in designators(fields).items():
        airports = (fields.get("origin"), station) if end == "arrival" else (station, fields.get("destination"))
        pairs = zip(airports, (report.origin, report.destination), strict=True)
        is_elsewhere = any(own and given and own != given for own, given in pairs)
        is_elsewhere |= end == "arrival" and report.origin == station
        carrier = name[0] if name and may_be_any(report.carrier) and _has_its_tail(report, fields) else report.carrier
        if is_same_flight(name, (carrier, report.number.lstrip("0"))) and not is_elsewhere:
            yield end


def _has_its_tail(report: LegReported, flight: Mapping[str, Any]) -> bool:
    tails = [plain_registration(fields.get("tail", "")) for fields in (report.attributes, flight)]
    return bool(tails[0]) and tails[0] == tails[1]


def _distance(report: LegReported, flight: Flight, end: str) -> timedelta | None:
    """How far one end of a flight is from the report's date and times. None if it is another day's."""
    midnight = datetime.combine(report.date, time(), UTC)
    scheduled: datetime = getattr(flight, end)
    left = _left_at(flight, end)
    # The date is by UTC or by the origin's clock, and an arrival may be a day later still.
    if not midnight - timedelta(hours=14) <= (left or scheduled) < midnight + timedelta(hours=36 if left else 54):
        return None
    hint = (report.arrival or report.on_blocks) if end == "arrival" else (report.departure or report.off_blocks)
    is_off = left is not None and report.date not in (left.date(), left.astimezone(UTC).date())
    if (is_off and end == "departure") or _is_of_an_earlier_day(report, flight, end, hint):
        return None
    lands_before_the_date = max(scheduled.date(), scheduled.astimezone(UTC).date()) < report.date
    if lands_before_the_date and (not left or is_off) and not (hint and hint - scheduled < timedelta(hours=12)):
        return None
    return abs(scheduled - (hint or midnight + timedelta(hours=12))) + timedelta(9 * is_off)


def _is_of_an_earlier_day(report: LegReported, flight: Flight, end: str, hint: datetime | None) -> bool:
    scheduled: datetime = getattr(flight, end)
    if hint:
        return scheduled - hint > timedelta(hours=16)
    if _left_at(flight, end) or scheduled.date() <= report.date:
        return False
    # With no time to go by, only a flight from a known origin that lands before noon left the day before.
    return scheduled.hour >= 12 or not (flight.model_extra or {}).get("origin")


def _left_at(flight: Flight, end: str) -> datetime | None:
    """The scheduled departure of the leg at that end."""
    if end == "departure":
        return flight.departure
    text = (flight.model_extra or {}).get("inbound_departure")
    return parse_instant("inbound_departure", str(text)) if text else None


def translate(report: LegReported, state: StationState) -> list[Event]:
    """Raises `InputError` if the report is of no flight of this station."""
    if not report.also_on:
        return _of_one_day(report, state)
    events, refusals = list[Event](), list[InputError]()
    days = _days(state) or {report.date}
    for own in report.by_date(min(days) - timedelta(1), max(days)):
        try:
            events += _of_one_day(own, state, days)
        except InputError as error:
            refusals.append(error)
    if refusals and not events:
        raise refusals[-1]
    return events


def _days(state: StationState) -> set[date]:
    times = (job.flight.arrival or job.flight.departure for job in state.jobs.values() if job.flight)
    return {moment(minute(time), state.scenario.timezone).date() for time in times if time}


def _rescheduled(report: LegReported, state: StationState, days: set[date] | None) -> Iterator[dict[str, Any]]:
    """Of a new route, or of a leg that is new or has another airport at its far end. `days` limit what is added."""
    station, blank = state.scenario.station, dict.fromkeys(("origin", "destination", "departure", "arrival"))
    known = _matches(report.model_copy(update=blank), state)
    stops = report.route or [report.origin or "", report.destination or ""]
    ends = {"departure": stops[:-1], "arrival": stops[1:]}
    if not (known if report.route else station in stops):
        raise _unknown(report, state)
    for end, far in ("arrival", "origin"), ("departure", "destination"):
        job, time = known.get(end), getattr(report, end)
        if report.route and job and station not in ends[end]:
            yield from _changes(report.model_copy(update={"status": "cancelled"}), state, job, end)
        elif report.route or station not in ends[end]:
            continue
        elif job:
            again = {"status": "operating", "attributes": report.attributes | {far: getattr(report, far)}}
            yield from _changes(report.model_copy(update=again), state, job, end)
        elif time and (days is None or moment(minute(time), state.scenario.timezone).date() in days):
            name = f"{report.carrier}{report.number}-{report.origin}-{report.destination}-{report.date:%m%d}"
            fields = {
                "id": name,
                end: time,
                far: getattr(report, far),
                "carrier": report.carrier,
                "number": report.number,
            }
            fields |= (
                {"inbound_departure": report.departure.isoformat()} if end == "arrival" and report.departure else {}
            )
            yield {"type": "flight_added", "flight": unplanned_flight(state, report.attributes | fields)}


def _unknown(report: LegReported, state: StationState) -> FieldError:
    remedy = f"{state.scenario.station} has no such flight; add it, or check its carrier and number"
    names = (name for job in state.jobs.values() if job.flight for name in designators(dict(job.flight)).values())
    if may_be_any(report.carrier) and (alike := next((n for n in names if n and n[1] == report.number), None)):
        remedy = f"the code {report.carrier} is not known; if it means {''.join(alike)}, give that flight its `tail`"
    return FieldError("flight", f"{report.carrier}{report.number} of {report.date}", remedy, "unknown")


def _of_one_day(report: LegReported, state: StationState, days: set[date] | None = None) -> list[Event]:
    station = state.scenario.station
    if report.diverted_to == station and report.destination != station:
        changes: list[dict[str, Any]] = [_diverted_here(report, state)]
    elif report.route or report.status == "added":
        changes = list(_rescheduled(report, state, days))
    elif matches := _matches(report, state):
        changes = [change for end, job in matches.items() for change in _changes(report, state, job, end)]
    else:
        raise _unknown(report, state)
    common = {"station": station, "at": report.at} | ({"remark": report.remark} if report.remark else {})
    return [
        parse_one_of(EVENT_TYPES, {"id": f"{report.id}.{number}", **common, **change})
        for number, change in enumerate(changes, 1)
    ]


def _diverted_here(report: LegReported, state: StationState) -> dict[str, Any]:
    name = f"{report.carrier}{report.number}-{report.date:%m%d}-diverted"
    if not (arrival := report.arrival or report.on_blocks):
        raise InputError(f"the diversion of {name} has no time of arrival; send it again with EA")
    if name in state.jobs:
        return {"type": "flight_updated", "flight": name, "arrival": arrival}
    fields = {"id": name, "arrival": arrival, "carrier": report.carrier, "number": report.number}
    return {"type": "flight_added", "flight": unplanned_flight(state, report.attributes | fields)}


def unplanned_flight(state: StationState, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Its stand, and its size if it has no type, are those of the last flight, for a controller to correct."""
    last = next((job for job in reversed(state.jobs.values()) if job.flight), None)
    like = {key: value for key, value in (last.source.model_extra or {}).items() if key == "body"} if last else {}
    like |= new_body(like, str(fields.get("aircraft", "")))
    return like | dict(fields) | {"stand": last.location if last else next(iter(state.places))}


def _changes(report: LegReported, state: StationState, job: Job, end: str) -> Iterator[dict[str, Any]]:
    return ({"flight": job.id, **change} for change in _news(report, state, job, end))


def _news(report: LegReported, state: StationState, job: Job, end: str) -> Iterator[dict[str, Any]]:
    """What a report says of one end of a flight."""
    flight = job.flight
    assert flight
    is_turnaround = bool(flight.arrival and flight.departure)
    leg = {"leg": end} if is_turnaround else {}
    if report.status == "cancelled" or (report.status == "diverted" and end == "arrival"):
        yield {"type": "flight_cancelled", **leg}
        return
    if report.status == "operating" and (job.cancelled or end in job.lost):
        yield {"type": "flight_reinstated", **leg}
    # A turnaround's aircraft is that of its departure.
    is_inbound = is_turnaround and end == "arrival"
    attributes = {name: value for name, value in report.attributes.items() if not is_inbound or name == "origin"}
    yield from _aircraft_news(flight, attributes)
    yield from _stand_news(state, job, end, report.stands.get(end, []))  # type: ignore[call-overload]
    if load := _load_at(report, state.scenario.station, end):
        yield {"type": "load_changed", "leg": end, **load}
    if report.status == "returned":
        yield {"type": "flight_returned" if end == "departure" else "flight_delayed"}
    yield from _time_news(state, report, job, end)


def _aircraft_news(flight: Flight, attributes: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    known = flight.model_extra or {}
    changed = {name: value for name, value in attributes.items() if known.get(name) != value}
    if not changed:
        return
    aircraft = str(changed.get("aircraft", ""))
    event: dict[str, Any] = {"type": "aircraft_changed", "attributes": changed | new_body(known, aircraft)}
    if aircraft and "body" in known and not body_of(aircraft):
        event["remark"] = f"the size of the type {aircraft} is not known, so it stays {known['body']}"
    yield event


def _load_at(report: LegReported, station: str, end: str) -> dict[str, int]:
    """What is unloaded here, or else all that is on board for other airports."""
    loads = [own for airport, own in report.load.items() if (airport == station) == (end == "arrival")]
    if end == "departure" and station in report.load:  # it is bound for here, so this is what stays on board
        return {}
    return {name: sum(own[name] for own in loads) for name in LOADS if loads and all(name in own for own in loads)}


def _stand_news(state: StationState, job: Job, end: str, names: list[str]) -> Iterator[dict[str, Any]]:
    """A turnaround leaves from its arrival's stand, until its departure is given one of its own."""
    stand = next((name for name in names if name in state.places), None)
    is_turnaround = job.flight and job.flight.arrival and job.flight.departure
    is_of_one_end = is_turnaround and (end == "departure" or job.departure_stand)
    if stand and stand != job.stand_of(end):
        yield {"type": "flight_updated", f"{end}_stand" if is_of_one_end else "stand": stand}
    elif names and not stand:
        remark = f"the station has no stand {' or '.join(names)}, so the flight stays at {job.stand_of(end)}"
        yield {"type": "flight_updated", "remark": remark}


def _time_news(state: StationState, report: LegReported, job: Job, end: str) -> Iterator[dict[str, Any]]:
    flight = job.flight
    assert flight
    scheduled = getattr(flight, end)
    estimate, actual = _times_of(report, flight, end)
    retimed = report.scheduled.get(end)  # type: ignore[call-overload]
    if actual and actual <= report.at:
        yield {"type": "flight_off_blocks" if end == "departure" else "flight_on_blocks", "time": actual}
    elif moved := actual or estimate:
        is_our_own = end == "departure" and moved == readiness(state, job).tobt
        yield {"type": "flight_delayed" if moved > scheduled and not is_our_own else "flight_updated", end: moved}
    elif report.next_info:
        yield {"type": "flight_delayed", "next_info": report.next_info}
    elif retimed and retimed != scheduled:
        yield {"type": "flight_updated", end: retimed}


def _times_of(report: LegReported, flight: Flight, end: str) -> tuple[datetime | None, datetime | None]:
    """The estimate and the actual time of one end."""
    estimate = report.departure if end == "departure" else report.arrival
    if report.status == "returned":  # the movement that it tells of has been undone
        return estimate, None
    if end == "departure":
        return estimate, report.off_blocks
    if estimate or report.on_blocks:
        return estimate, report.on_blocks
    # With no word of the arrival, it is as late as the departure at the other end.
    scheduled = _left_at(flight, end)
    leaves = max(filter(None, (report.off_blocks or report.departure, report.as_if_left_at())), default=None)
    if scheduled and leaves and flight.arrival:
        return leaves + (flight.arrival - scheduled), None
    return None, None
