"""Forgetting finished work, so that a station that is given new days can run for ever."""

from typing import NamedTuple

from .day import Day
from .events import Event, FlightAdded, ScheduleExtended, ShiftAdded, TaskAdded
from .ledger import Ledger, route_amounts
from .minutes import HOUR

#: Finished work and the ids of events are remembered for at least this long.
MEMORY = 24 * HOUR
#: Retiring walks the whole day, so it is done no more often than this.
INTERVAL = 6 * HOUR


class Retired(NamedTuple):
    tasks: list[str]
    jobs: list[str]
    shifts: list[str]


def is_due(day: Day, events: list[Event]) -> bool:
    """Only a station that grows needs to forget. One that was given all its work at the start keeps it."""
    grows = any(isinstance(event, FlightAdded | ScheduleExtended | ShiftAdded | TaskAdded) for event in events)
    return grows and day.now - MEMORY >= day.retired_before + INTERVAL


def retire(day: Day, ledger: Ledger) -> Retired:
    """Forget what ended more than `MEMORY` ago. Its cost stays in the ledger's totals."""
    plan = day.plan
    day.retired_before = cutoff = day.now - MEMORY
    shifts = [
        r for r in day.roster.values() if r.deadline < cutoff and all(p.end < cutoff for _, p in plan.route(r.id))
    ]
    for resource in shifts:
        day.roster.remove(resource)
        day.on_call.discard(resource.id)
        plan.forget(resource.id)
        ledger.resources.pop(resource.id, None)

    for resource in day.roster.values():
        resource.away = [(since, until) for since, until in resource.away if until >= cutoff]
        if not resource.shift:
            for task, placement in plan.route(resource.id):
                if placement.end >= cutoff or any(name in day.roster for _, name in placement.staff):
                    break
                plan.let_go(resource.id, task)
                resource.origin = placement.location
            ledger.resources[resource.id] = route_amounts(day, resource)

    jobs = [name for name in day.jobs if _is_over(day, name, cutoff)]
    tasks = [task.id for name in jobs for task in day.tasks_of.pop(name)]
    for name in jobs:
        del day.jobs[name]
        plan.counters.pop(name, None)
        ledger.jobs.pop(name, None)
    for task in tasks:
        del day.tasks[task]
        plan.place(task, None)
        day.pins.pop(task, None)
        day.bans.pop(task, None)
    day.uncovered.difference_update(tasks)
    day.reported.difference_update(tasks)
    day.closures = [(since, until) for since, until in day.closures if until >= cutoff]
    day.seen = {name: at for name, at in day.seen.items() if at >= cutoff}
    current = {person: [s for s in spans if s[1] >= cutoff] for person, spans in day.absences.items()}
    day.absences = {person: spans for person, spans in current.items() if spans}
    return Retired(tasks, jobs, [resource.id for resource in shifts])


def _is_over(day: Day, job: str, cutoff: int) -> bool:
    if job in day.held or max(day.jobs[job].anchors(day.rules).values(), default=0) >= cutoff:
        return False
    for task in day.tasks_of[job]:
        placement = day.plan.placements.get(task.id)
        if placement is None and task.last >= cutoff:
            return False
        if placement and any(task.id in day.plan.held.get(holder, ()) for holder in placement.holders):
            return False
    return True
