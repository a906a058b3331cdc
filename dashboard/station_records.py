"""A station's tasks, resources and flights as records."""

from collections.abc import Collection, Iterable

from ..models.composing import Composer, counters
from ..models.day import Day
from ..models.logbook import News
from ..models.minutes import FOREVER, minute
from ..models.readiness import readiness
from ..models.revision import Proposal
from ..models.roster import Resource
from ..models.scenario import Vehicle
from ..models.tasks import Job, Task
from ..stream.proposals import shortages
from .records import Record, Records, iso, periods, placed


class StationRecords(Records):
    kind = "station"

    def __init__(self, day: Day) -> None:
        self._day = day

    def names(self) -> dict[str, Collection[str]]:
        return {"tasks": self._day.tasks.keys(), "resources": self._day.roster.keys(), "jobs": self._day.jobs.keys()}

    def people(self) -> Collection[str]:
        return self._day.roster.people

    def shifts(self, person: str) -> list[str]:
        return [shift.id for shift in self._day.roster.people.get(person, ())]

    def tasks(self, job: str) -> Iterable[tuple[str, Record | None]]:
        return ((task.id, _task(self._day, task)) for task in self._day.tasks_of[job])

    def job(self, name: str) -> Record:
        return _job(self._day, self._day.jobs[name])

    def resource(self, name: str) -> Record:
        return _resource(self._day, self._day.roster[name])

    def standing(self) -> Record:
        return Composer().standing(self._day, News())

    def summary(self) -> Record:
        day = self._day
        closures = periods(day.closures, day.scenario.timezone)
        return {"without_counters": day.lacking_counters(day.plan.counters), "closures": closures}

    def is_open(self, proposal: Proposal) -> bool:
        is_taken = all(event["id"] in self._day.seen for event in proposal.events)
        return not is_taken and not shortages(self._day, FOREVER).isdisjoint(proposal.tasks)


def _task(day: Day, task: Task) -> Record | None:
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
        "late": max(0, placement.start - task.due) if placement and task.wanted else 0,
        "reported": task.id in day.reported,
        **placed(placement, pin, zone),
        "forbidden": day.bans.get(task.id, []),
    }


def _resource(day: Day, resource: Resource) -> Record:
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


def _job(day: Day, job: Job) -> Record:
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
