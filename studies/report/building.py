"""A report of some days, from the accounts of a station or a fleet."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...models.common.costs import FLEET_TERMS, price
from ...models.common.days import days_after
from ...models.common.errors import FieldError
from ...models.common.minutes import moment
from ...models.common.state import PlanState
from ...models.fleet.state import FleetState
from ...models.station.state import StationState
from . import lengths, people, services
from .accounts import Accounts, JobAccount
from .records import CostRecord, DayRecord, Evidence, Report

#: The first day and the last, in ISO 8601.
DaySpan = tuple[str, str]

_MOST_DAYS = 400


def days_in(span: DaySpan) -> list[str]:
    days = [span[0]]
    while days[-1] < span[1]:
        days.append(days_after(days[-1], 1))
        if len(days) > _MOST_DAYS:
            raise FieldError("date", "..".join(span), f"a report covers at most {_MOST_DAYS} days; give a shorter span")
    return days


def build_report(parts: Sequence[Accounts], span: DaySpan | None, notes: Iterable[str] = ()) -> Report:
    """The `parts` are of one station or fleet, oldest first. With no `span`, it covers all their days."""
    store = parts[-1].store
    assert store
    state = store.state
    known = sorted({day for part in parts for day in part.days}) or [state.days.first]
    days = days_in(span or (known[0], known[-1]))
    jobs = [job for part in parts for job in part.jobs if job.day in days]
    is_all = span is None or set(known) <= set(days)
    common = {
        "station": state.scenario.station,
        "kind": store.kind,
        "timezone": state.scenario.timezone,
        "notes": list(dict.fromkeys(notes)),
        "days": [_day_record(parts, day, known) for day in days],
    }
    if isinstance(state, FleetState):
        return Report.model_validate(common | _of_fleet(parts, state, jobs, days, is_all))
    assert isinstance(state, StationState)
    return Report.model_validate(common | _of_station(parts, state, jobs, None if is_all else days))


def _evidence(jobs: Iterable[JobAccount]) -> Iterator[Evidence]:
    for job in jobs:
        yield from (service.evidence for service in job.services)
        yield from [job.leg.evidence] if job.leg and job.leg.evidence else ()


def _day_record(parts: Sequence[Accounts], day: str, known: list[str]) -> DayRecord:
    found = [(part, own) for part in parts if (own := [job for job in part.jobs if job.day == day])]
    if not found and day in known:
        return DayRecord(day=day, status="whole", note="It has no flights or tasks.")
    if not found:
        note = f"There is no record of it. The record has days from {known[0]} to {known[-1]}."
        return DayRecord(day=day, status="missing", note=note)
    part, jobs = found[-1][0], [job for _, own in found for job in own]
    assert part.store
    flights = [record for job in jobs if (record := job.flight or job.leg)]
    note = " ".join(_gaps(part, part.store.state, day, jobs))
    is_partial = not part.has_all_since(day) or (note and part.ends_with_the_work) or is_cut_short(jobs)
    delay = sum(record.handling_delay for record in flights if record.scheduled)
    return DayRecord(
        day=day,
        status="partial" if is_partial else "whole",
        note=note or None,
        flights=len(flights),
        handling_delay=delay,
    )


def is_cut_short(jobs: list[JobAccount]) -> bool:
    """A record with no dispatch ends with its last news, which comes some time before the last work."""
    known = list(_evidence(jobs))
    return 5 * known.count("planned") > len(known)


def _gaps(part: Accounts, state: PlanState, day: str, jobs: list[JobAccount]) -> Iterator[str]:
    zone = state.scenario.timezone
    if not part.has_all_since(day):
        yield f"Work that ended before {moment(part.known_from, zone):%H:%M on %d %b} is not kept, and may be lacking."
    if ahead := sum(own == "planned" for own in _evidence(jobs)):
        what = "legs" if isinstance(state, FleetState) else "tasks"
        yield f"The record ends at {moment(state.now, zone):%H:%M on %d %b}; later {what} ({ahead:,}) count as planned."


def _of_station(
    parts: Sequence[Accounts], state: StationState, jobs: list[JobAccount], days: list[str] | None
) -> dict[str, object]:
    flights = [job.flight for job in jobs if job.flight]
    shifts = [own for part in parts for own in part.shifts if days is None or own.worked.record.day in days]
    records = sorted((own.worked.record for own in shifts), key=lambda own: (own.day, own.staff, own.rostered_start))
    checks = [check for job in jobs for check in job.checks]
    standards = state.scenario.standards
    measured = lengths.length_records(standards, (own for job in jobs for own in job.measured))
    amounts = Counter[str]()
    for own in (*(job.amounts for job in jobs), *(shift.amounts for shift in shifts)):
        amounts.update(own)
    departures = [flight for flight in flights if flight.scheduled]
    totals = {name: amounts[name] for name in ("flights", "delay", "uncovered", "overtime", "standby", "deadline")}
    for name in "handling_delay", "inbound_delay", "other_delay":
        totals[name] = sum(getattr(flight, name) for flight in departures)
    totals["cost"] = sum(job.own_cost for job in jobs) + sum(shift.own_cost for shift in shifts)
    return {
        "totals": totals,
        "evidence": Counter(_evidence(jobs)),
        "flights": sorted(flights, key=lambda own: (own.day, own.scheduled or own.scheduled_arrival)),
        "shifts": records,
        "airlines": services.airline_records(flights),
        "service_levels": services.level_results(checks),
        "misses": sorted((check for check in checks if not check.is_met), key=lambda own: (own.airline, own.due)),
        "services": [own for job in jobs for own in sorted(job.services, key=lambda own: own.start)],
        "people": people.person_records(records),
        "hours": people.trade_hours((shift.worked for shift in shifts), state.scenario.timezone),
        "lengths": [own for own in measured if own],
        "standards": [
            own.model_dump(mode="json", exclude_defaults=True) for own in lengths.corrected(standards, measured)
        ],
    }


def _of_fleet(
    parts: Sequence[Accounts], state: FleetState, jobs: list[JobAccount], days: list[str], is_all: bool
) -> dict[str, object]:
    """Changes to the plan, and where aircraft end, belong to no one day. Only a report of all days prices them."""
    duties = [own for part in parts for own in part.duties if is_all or own.day in days]
    amounts = Counter[str]()
    if is_all and all(part.known_from < 0 for part in parts):
        for part in parts:
            assert part.store
            amounts.update(part.earlier_totals)
            amounts.update(part.store.tracker.totals)
    else:
        for job in jobs:
            amounts.update({name: amount for name, amount in job.amounts.items() if name != "swap"})
        amounts["reserve"] = sum(own.kind == "reserve called" for own in duties)
        amounts["extension"] = sum(own.minutes or 0 for own in duties)
    cost = price(FLEET_TERMS, state.costs, amounts)
    legs = sorted((job.leg for job in jobs if job.leg), key=lambda own: (own.scheduled, own.flight))
    return {
        "totals": {name: amounts[name] for name in ("flights", "arrival_delay", *FLEET_TERMS)} | {"cost": cost.total},
        "evidence": Counter(_evidence(jobs)),
        "flights": legs,
        "duties": duties,
        "costs": [
            CostRecord(term=name, label=term.label, amount=amounts[name], cost=getattr(cost, name))
            for name, term in FLEET_TERMS.items()
            if amounts[name] or getattr(cost, name)
        ],
    }
