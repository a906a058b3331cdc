"""A station's tasks, resources and flights as the JSON records of the API. docs/dashboard.md lists their fields."""

from functools import lru_cache
from typing import Any

from ..models.composing import counters
from ..models.day import Day
from ..models.minutes import FOREVER, Span, minute, moment
from ..models.readiness import readiness
from ..models.roster import Resource
from ..models.scenario import Vehicle
from ..models.tasks import Job, Task

Record = dict[str, Any]


@lru_cache(maxsize=16384)
def iso(minutes: int | None, zone: str) -> str | None:
    return None if minutes is None or abs(minutes) >= FOREVER else moment(minutes, zone).isoformat()


def periods(spans: list[Span], zone: str) -> list[Record]:
    return [{"start": iso(start, zone), "end": iso(end, zone)} for start, end in spans]


def task_record(day: Day, task: Task) -> Record | None:
    """None for a task that neither needs doing nor has begun."""
    zone, placement, pin = day.scenario.timezone, day.plan.placements.get(task.id), day.pins.get(task.id)
    if not (placement or task.wanted):
        return None
    return {
        "id": task.id,
        "job": task.job,
        "location": placement.location if placement else task.location,
        "earliest": iso(task.earliest, zone),
        "due": iso(task.due, zone),
        "minutes": task.minutes,
        "needs": task.work.staff,
        "after": [after.task for after in task.after],
        "start": iso(placement.start, zone) if placement else None,
        "end": iso(placement.end, zone) if placement else None,
        "late": max(0, placement.start - task.due) if placement and task.wanted else 0,
        "team": placement.staff if placement else (),
        "vehicle": placement.vehicle if placement else None,
        "reported": task.id in day.reported,
        "pin": pin and {"resources": pin.resources, "start": iso(pin.start, zone)},
        "forbidden": day.bans.get(task.id, []),
    }


def resource_record(day: Day, resource: Resource) -> Record:
    zone, source, name = day.scenario.timezone, resource.source, resource.id
    route, place, back = [], resource.origin, None
    for task, placement in day.plan.route(name):
        way, lead = day.way(name, place, task, placement), day.lead(name, task, placement)
        route.append({"task": task, "travel": way, "early": lead})
        place, back = placement.location, placement.end + day.travel(placement.location, source.base)
    record = {"id": name, "route": route, "away": periods(resource.away, zone)}
    if isinstance(source, Vehicle):
        return record | {"kind": "vehicle", "skills": [source.type]}
    starts = ((day.plan.breaks.get((name, rule.number)), rule.minutes) for rule in resource.breaks)
    return record | {
        "kind": "shift",
        "staff": source.staff,
        "skills": source.qualifications,
        "start": iso(resource.start, zone),
        "end": iso(resource.end, zone),
        "back": iso(back, zone),
        "breaks": periods([(start, start + minutes) for start, minutes in starts if start is not None], zone),
        "standby": source.standby,
        "call_at": iso(day.call_time(resource) if resource.called is None else resource.called, zone),
    }


def job_record(day: Day, job: Job) -> Record:
    zone, flight = day.scenario.timezone, job.flight
    tasks = [task.id for task in day.tasks_of[job.id] if task.wanted or task.id in day.plan.placements]
    record = {"id": job.id, "location": job.location, "tasks": tasks, "cancelled": job.cancelled}
    if flight is None:
        return record | {"kind": "task"}
    for end, estimate in job.anchors(day.rules).items():
        record |= {end: iso(estimate, zone), f"scheduled_{end}": iso(minute(getattr(flight, end)), zone)}
    ready = readiness(day, job).model_dump(mode="json", exclude={"flight"})
    if day.hall:
        record["counters"] = counters(day, job.id).model_dump(mode="json")["periods"]
    return record | ready | {"kind": "flight", "attributes": flight.model_extra or {}}
