"""What the handlers of all kinds of event share."""

from collections.abc import Container, Iterable
from functools import singledispatch

from .. import events as e
from ..day import Day, Impact
from ..errors import FieldError, unknown
from ..minutes import minute
from ..plan import Placement
from ..scenario import Schedule
from ..tasks import Job


@singledispatch
def apply(event: e.Event, day: Day) -> Impact:
    raise FieldError("type", event.type, f"{day.scenario.station} is a station; send this to a fleet")


def require_new(event: e.Event, station: str, seen: Container[str]) -> None:
    if event.station != station:
        raise FieldError("station", event.station, f"this is {station}; send it to its own station")
    if event.id in seen:
        raise FieldError("id", event.id, "an event with this id was accepted before, so this one changes nothing")


def find_flight(day: Day, name: str) -> Job:
    job = day.jobs.get(name)
    if job is None or job.flight is None:
        raise unknown("flight", name, "flight", day.jobs)
    return job


def newer(known: dict[str, float], event: e.Event, names: Iterable[str]) -> dict[str, float]:
    """`known` as it is after an event that speaks of `names`. Refuses an event that is wholly out of date."""
    at, names = event.at.timestamp(), list(names)
    fresh = {name: at for name in names if known.get(name, at) <= at}
    if names and not fresh:
        raise FieldError("at", event.at, f"later news of the {names[0]} is known, and that stands")
    return known | fresh


def add_one(day: Day, field: str, schedule: Schedule) -> Impact:
    try:
        return day.extend(schedule)
    except FieldError as error:
        raise FieldError(error.field.replace(f"{field}s[0]", field), error.value, error.remedy) from None


def reported_time(event: e.BlocksReported | e.TaskStarted | e.TaskFinished, day: Day) -> int:
    time = minute(event.time or event.at)
    if not day.retired_before <= time <= day.now:
        raise FieldError("time", event.time, "a report tells what has just happened; give a time up to `at`")
    return time


def reopen(day: Day, task: str, impact: Impact) -> None:
    if not day.has_begun(task) or task in day.reported:
        return
    if all(task in day.plan.held.get(name, ()) for name in day.plan.placements[task].holders):
        overrule(day, task, None, impact)
        for other in day.tasks_of[day.tasks[task].job]:
            if any(after.task == task for after in other.after):
                reopen(day, other.id, impact)


def overrule(day: Day, task: str, actual: Placement | None, impact: Impact) -> None:
    published = day.plan.placements.get(task)
    impact.overruled.setdefault(task, published)
    impact.jobs.add(day.tasks[task].job)
    impact.resources.update(holder for side in (published, actual) if side for holder in side.holders)
    day.plan.place(task, actual)
    day.recount([task])
