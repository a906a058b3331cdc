"""A station's tasks, resources and flights as records."""

from collections.abc import Collection, Iterable
from typing import Literal, cast

from ...models.common.batch import EventBatch
from ...models.common.days import date_of, timing, undated
from ...models.common.minutes import FOREVER, minute
from ...models.common.plan import Placement
from ...models.common.revision import Proposal, Readiness
from ...models.station.dispatch import status
from ...models.station.expectations import told_start
from ...models.station.obligations import has_heard_the_call
from ...models.station.readiness import readiness
from ...models.station.refusals import is_refused
from ...models.station.revision_builder import RevisionBuilder, counters
from ...models.station.roster import Resource
from ...models.station.routes import call_time, planned_breaks, walk
from ...models.station.scenario import Vehicle
from ...models.station.stands import all_clashes
from ...models.station.state import StationState
from ...models.station.stock import last_reading, levels
from ...models.station.store import StationStore
from ...models.station.tasks import Job, Task
from ...models.station.work import Standard
from ...optimizers.station.proposals import shortages
from .answers import JobRecord, Period, ResourceRecord, TaskFacts, TaskRecord
from .records import Record, Records, iso, periods, placed


class StationRecords(Records):
    def __init__(self, store: StationStore) -> None:
        self._state, self.near = store.state, store.state.rules.near

    def names(self) -> dict[str, Collection[str]]:
        return {
            "tasks": self._state.tasks.keys(),
            "resources": self._state.roster.keys(),
            "jobs": self._state.jobs.keys(),
        }

    def people(self) -> Collection[str]:
        return self._state.roster.people

    def shifts(self, person: str) -> list[str]:
        return [shift.id for shift in self._state.roster.people.get(person, ())]

    def job_of(self, task: str) -> str:
        return self._state.tasks[task].job if task in self._state.tasks else ""

    def date_of(self, task: str) -> str | None:
        return self._state.date_of(self._state.tasks[task]) if task in self._state.tasks else None

    def tasks(self, job: str) -> Iterable[tuple[str, TaskRecord | None]]:
        state, date = self._state, ""
        for task in state.tasks_of[job]:
            is_of_flight = isinstance(task.work, Standard)
            date = date if date and is_of_flight else state.date_of(task)
            yield task.id, _task(state, task, date)

    def job(self, name: str, ready: Readiness | None) -> JobRecord:
        return _job(self._state, self._state.jobs[name], ready)

    def resource(self, name: str) -> ResourceRecord:
        return _resource(self._state, self._state.roster[name])

    def back_after_told_work(self, shift: str) -> int | None:
        state, resource = self._state, self._state.roster[shift]
        told = [own for own in walk(state, resource) if not state.dispatches or status(state, own.task.id) != "draft"]
        return told[-1].arrival_at(resource.source.base) if told else None

    def standing(self) -> Record:
        return RevisionBuilder().standing(self._state, EventBatch())

    def summary(self) -> Record:
        state = self._state
        return {"without_counters": state.lacking_counters(state.plan.counters), "closures": self.ramp_closures()}

    def places(self) -> list[str]:
        return list(self._state.places)

    def ramp_closures(self) -> list[Period]:
        return periods(self._state.closures, self._state.scenario.timezone)

    def is_open(self, proposal: Proposal) -> bool:
        is_taken = all(event["id"] in self._state.seen for event in proposal.events)
        if is_taken or is_refused(self._state, proposal):
            return False
        if proposal.clash:
            return any(clash.flights == proposal.clash for clash in all_clashes(self._state))
        return not shortages(self._state, FOREVER).isdisjoint(proposal.tasks)


def _is_shown(state: StationState, task: Task) -> bool:
    """Not one that neither needs doing nor has begun."""
    return task.id in state.plan.placements or (task.wanted and not task.refills)


def _task(state: StationState, task: Task, date: str) -> TaskRecord | None:
    zone, placement, pin = state.scenario.timezone, state.plan.placements.get(task.id), state.pins.get(task.id)
    if not _is_shown(state, task):
        return None
    facts: TaskFacts = {
        "id": task.id,
        "job": task.job,
        "date": date,
        "location": placement.location if placement else task.location,
        "earliest": iso(placement.start if placement and task.refills else task.earliest, zone),
        "due": iso(placement.start if placement and task.refills else task.due, zone),
        "minutes": task.duration(placement.staff) if placement else task.minutes,
        "needs": task.work.staff,
        "after": [after.task for after in task.after],
        "late": max(0, task.lateness(placement)) if placement and task.wanted else 0,
        "reported": task.id in state.reported,
        "forbidden": state.bans.get(task.id, []),
        "status": status(state, task.id) if placement and state.dispatches else None,
        "blocked_by": state.blocked.get(task.id, []),
        "report": _report(state, task) if placement and task.id in state.reported else None,
        "indoor": task.work.indoor,
    }
    if task.id in state.awaiting_start:
        facts["told_start"] = iso(told_start(state, task.id), zone)
    return placed(cast(TaskFacts, facts | _kind_of_work(state, task, placement)), placement, pin, zone)


def _kind_of_work(state: StationState, task: Task, placement: Placement | None) -> Record:
    """The fields that most tasks lack."""
    zone = state.scenario.timezone
    fields = {
        "end_location": placement.ends_at if placement else task.ends_at,
        "short": placement and task.missing(placement.staff),
        "deadline": iso(task.deadline, zone),
        "vehicle_until": task.keeps_until,
        "kept_until": placement and task.keeps_until and iso(state.released_at(task, placement), zone),
        "refills": task.refills,
        "broken_off": task.id in state.jobs[task.job].broken_off,
    }
    return {name: value for name, value in fields.items() if value}


def _report(state: StationState, task: Task) -> Literal["started", "overrunning", "finished"]:
    """The last word of a task. An end that was reported before it came is only an estimate."""
    job, end = state.jobs[task.job], state.plan.placements[task.id].end
    if task.id in job.broken_off:
        return "finished"
    if (reported_at := job.known.get(f"end of {task.id}")) is None:
        return "started"
    is_instant = end == state.plan.placements[task.id].start + 1  # started and finished in one minute
    return "finished" if 60 * (end - is_instant) <= reported_at else "overrunning"


def _resource(state: StationState, resource: Resource) -> ResourceRecord:
    zone, source, name = state.scenario.timezone, resource.source, resource.id
    visits = list(walk(state, resource))
    record: ResourceRecord = {
        "id": name,
        "kind": "vehicle" if isinstance(source, Vehicle) else "shift",
        "skills": [source.type] if isinstance(source, Vehicle) else source.qualifications,
        "route": [{"task": visit.task.id, "travel": visit.way, "early": visit.lead} for visit in visits],
        "away": periods(resource.away, zone),
    }
    if isinstance(source, Vehicle):
        if source.capacity is not None:
            done = (level for task, _, level in levels(state, resource) if state.has_begun(task.id))
            record["capacity"], record["stock"] = source.capacity, max(0, [last_reading(resource)[0], *done][-1])
        return record
    if asked := state.questions.get(name):
        record["question"] = {
            "kind": asked.kind,
            "time": iso(asked.time, zone),
            "answer_by": iso(asked.answer_by, zone),
        }
    if resource.rostered_end is not None:
        record["rostered_end"] = iso(resource.rostered_end, zone)
    return {
        **record,
        "staff": source.staff,
        "date": date_of(resource.start, zone),
        "start": iso(resource.start, zone),
        "end": iso(resource.end, zone),
        "back": iso(visits[-1].arrival_at(source.base) if visits else None, zone),
        "breaks": periods(planned_breaks(state, resource), zone),
        "standby": source.standby,
        "called": source.standby and has_heard_the_call(state, resource),
        "base": source.base,
        "max_overtime": source.max_overtime,
        "call_at": iso(call_time(state, resource) if resource.called is None else resource.called, zone),
    }


def _name(state: StationState, job: Job) -> str:
    """As people speak of it, such as UA1077."""
    if job.refills:
        return f"refill {undated(job.refills)}"
    carrier, number = (((job.flight and job.flight.model_extra) or {}).get(name) for name in ("carrier", "number"))
    return f"{carrier}{number}" if carrier and number else undated(job.id)


def _job(state: StationState, job: Job, ready: Readiness | None) -> JobRecord:
    zone, flight = state.scenario.timezone, job.flight
    record: JobRecord = {
        "id": job.id,
        "name": _name(state, job),
        "kind": "flight" if flight else "task",
        "date": date_of(timing(job.source).first, zone),
        "location": job.location,
        "tasks": [task.id for task in state.tasks_of[job.id] if _is_shown(state, task)],
        "cancelled": job.cancelled,
    }
    if flight is None:
        return record
    own: Record = (ready or readiness(state, job)).model_dump(mode="json", exclude={"flight"})
    for end, estimate in job.anchors(state.rules).items():
        own |= {end: iso(estimate, zone), f"scheduled_{end}": iso(minute(getattr(flight, end)), zone)}
    if flight.arrival and flight.departure and (inbound := (flight.model_extra or {}).get("inbound")):
        own["arrival_name"] = str(inbound)
    if job.off_blocks is not None:
        own["off_blocks"] = iso(job.off_blocks, zone)
    if job.departure_stand:
        own["departure_stand"] = job.departure_stand
    if state.hall:
        own["counters"] = counters(state, job.id).model_dump(mode="json")["periods"]
    return cast(JobRecord, {**record, **own, "attributes": flight.model_extra or {}})
