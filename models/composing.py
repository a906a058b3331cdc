"""Puts a change of plan into words: the contents of a revision."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, Literal

from .checker import unheld_pins
from .counters import layout
from .day import Day
from .logbook import Entry, News
from .minutes import moment
from .plan import Placement, Plan
from .readiness import readiness
from .revision import Assignment, BreakTime, CallIn, Change, Conflict, CounterPeriod, Counters, Uncovered
from .shortage import explain_uncovered

#: The most standing explanations that one revision works out again after the roster has changed.
_REFRESH = 10


class Composer:
    """Remembers why tasks are uncovered, which is slow to work out."""

    def __init__(self) -> None:
        self._uncovered: dict[str, Uncovered] = {}

    def copy(self) -> "Composer":
        twin = Composer()
        twin._uncovered = dict(self._uncovered)
        return twin

    def contents(self, day: Day, news: News, entry: Entry, first: bool) -> dict[str, Any]:
        """The lists of a revision."""
        zone, plan = day.scenario.timezone, day.plan
        published = entry.replaced.placements | news.impact.overruled
        breaks = {*entry.replaced.breaks, *news.impact.breaks_lost}
        flights = (day.jobs[name] for name in sorted(entry.scope.jobs))
        on_call = (day.roster[name] for name in sorted(entry.scope.resources & day.on_call))
        calls = ((resource.id, day.call_time(resource)) for resource in on_call)
        return {
            "events": [event.id for event, _ in news.accepted],
            "assignments": [assignment(day, task) for task in sorted(published) if task in plan.placements],
            "removed": sorted(task for task, old in published.items() if old and task not in plan.placements),
            "breaks": [
                BreakTime(
                    shift=key[0],
                    index=key[1],
                    start=moment(plan.breaks[key], zone) if key in plan.breaks else None,
                )
                for key in sorted(breaks)
            ],
            "changes": [] if first else list(changes(plan, news, published, lambda task: day.tasks[task].job)),
            "flights": [readiness(day, job) for job in flights if job.flight],
            "counters": [counters(day, flight) for flight in sorted(entry.replaced.counters)],
            "call_ins": [
                CallIn(shift=name, call_at=moment(at, zone) if at else None) for name, at in calls if at or not first
            ],
        }

    def standing(self, day: Day, news: News) -> dict[str, Any]:
        """The lists that every revision gives in full."""
        known, refresh = self._uncovered, _REFRESH if news.impact.resources else 0
        for name in known.keys() - day.uncovered:
            del known[name]
        for name, said in list(known.items()):
            task = day.tasks[name]
            still_open = said.cause != "window_passed"
            if task.job in news.impact.jobs or (still_open and (task.last < day.now or refresh > 0)):
                refresh -= 1
                del known[name]
        for name in sorted(day.uncovered - known.keys()):
            known[name] = explain_uncovered(day, day.tasks[name])
        conflicts = [Conflict(task=task, reason=_conflict(day, task)) for task in unheld_pins(day)]
        lacking = day.lacking_counters(day.plan.counters)
        return {
            "uncovered": [known[name] for name in sorted(known)],
            "conflicts": conflicts,
            "without_counters": lacking,
        }


def counters(day: Day, flight: str) -> Counters:
    hall, stay, zone = day.hall, day.plan.counters.get(flight), day.scenario.timezone
    if not (hall and stay):
        return Counters(flight=flight, periods=[])
    periods = [
        CounterPeriod(
            start=moment(time, zone),
            end=moment(time + hall.period, zone),
            counters=[layout(hall)[at] or "" for at in run],
        )
        for time, run in stay.periods(hall.period)
    ]
    return Counters(flight=flight, periods=periods)


def assignment(day: Day, task: str) -> Assignment:
    placement, spec, zone = day.plan.placements[task], day.tasks[task], day.scenario.timezone
    return Assignment(
        task=task,
        location=placement.location,
        start=moment(placement.start, zone),
        end=moment(placement.end, zone),
        staff=placement.teams(),
        vehicle=placement.vehicle,
        flight=spec.job if day.jobs[spec.job].flight else None,
        early=spec.work.early,
        reported=task in day.reported,
    )


def changes(
    plan: Plan, news: News, published: dict[str, Placement | None], job_of: Callable[[str], str]
) -> Iterator[Change]:
    sides = {task: (old, plan.placements.get(task)) for task, old in published.items()}
    holders = {task: {name for side in pair if side for name in side.holders} for task, pair in sides.items()}
    causes = _causes(job_of, news, holders)
    for task, (old, new) in sorted(sides.items()):
        before, after = old.holders if old else [], new.holders if new else []
        for name in sorted(holders[task]):
            change: Literal["added", "removed", "moved"]
            if name not in before or name not in after:
                change = "added" if name in after else "removed"
            elif old and new and (old[:3], old.role(name)) != (new[:3], new.role(name)):
                change = "moved"
            else:
                continue
            yield Change(resource=name, task=task, change=change, because=causes[task])


def _causes(job_of: Callable[[str], str], news: News, holders: dict[str, set[str]]) -> dict[str, list[str]]:
    """For each changed task, the events nearest to it along the chain of changed tasks that share a job or holder."""
    keys = {task: [("job", job_of(task)), *(("resource", name) for name in names)] for task, names in holders.items()}
    blamed: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for event, impact in news.accepted:
        for key in [
            *(("job", name) for name in impact.jobs),
            *(("resource", name) for name in impact.resources),
        ]:
            blamed[key].add(event.id)
    causes: dict[str, list[str]] = {}
    while True:
        waiting = (task for task in keys if task not in causes)
        found = {task: events for task in waiting if (events := {e for key in keys[task] for e in blamed.get(key, ())})}
        if not found:  # the rest are improvements that no event forced
            return {task: causes.get(task, []) for task in keys}
        for task, events in found.items():
            causes[task] = sorted(events)[:10]
            for key in keys[task]:
                blamed[key].update(causes[task])


def _conflict(day: Day, name: str) -> str:
    pin, task, placement = day.pins[name], day.tasks[name], day.plan.placements.get(name)
    if placement is None:
        return "the task is uncovered"
    if day.has_begun(name):
        return "the task has begun otherwise"
    start = placement.start if pin.start is None else pin.start
    for holder in (holder for holder in pin.resources if holder not in placement.holders):
        resource = day.roster.get(holder)
        if resource is None or not resource.start <= start <= resource.deadline - task.minutes:
            return f"{holder} is not on shift at {day.clock(start)}"
        skills = resource.shift.qualifications if resource.shift else [getattr(resource.source, "type", "")]
        if {*task.work.staff, task.work.vehicle}.isdisjoint(skills):
            return f"{holder} is not qualified for it"
        if resource.is_away(start, start + task.minutes):
            return f"{holder} is away at {day.clock(start)}"
        rivals = [
            other for other, _ in day.plan.route(holder) if other in day.pins and holder in day.pins[other].resources
        ]
        return f"{holder} cannot do it" + (f" as well as {', '.join(rivals[:3])}" if rivals else " within the rules")
    if not max(task.earliest, day.now) <= start <= task.last:
        return f"{day.clock(start)} is outside its window"
    return f"it cannot start at {day.clock(start)}; the soonest is {day.clock(placement.start)}"
