"""A logbook as one JSON document, from which a station can be started again."""

from collections import Counter
from typing import Literal

from .counters import Stay
from .day import Day, Impact, Pin
from .fields import Model
from .logbook import Logbook
from .minutes import Span
from .outbox import Item, Outbox
from .plan import Placement
from .roster import Resource
from .scenario import Scenario
from .tasks import Job, Task


class Snapshot(Model):
    """Stored data: the fields of this class and of the classes in it are a format that later releases must read."""

    format: Literal[1] = 1
    #: Without its schedule, which is in `jobs` and `resources`.
    scenario: Scenario
    now: int
    revisions: int
    jobs: list[Job]
    #: Tasks that their job's standards no longer make, kept because they may have begun.
    former_tasks: list[Task]
    resources: list[Resource]
    placements: dict[str, Placement]
    #: (resource, task) for holders that have let go of a task on retiring it.
    let_go: list[tuple[str, str]]
    breaks: list[tuple[str, int, int]]
    reported: list[str]
    pins: dict[str, Pin]
    bans: dict[str, list[str]]
    closures: list[Span]
    ramp_news: dict[str, float]
    absences: dict[str, list[Span]]
    seen: dict[str, int]
    retired_before: int
    settled: dict[str, int]
    counters: dict[str, Stay] = {}
    closed_counters: dict[str, list[Span]] = {}
    told: dict[str, Item] = {}

    @classmethod
    def of(cls, book: Logbook) -> "Snapshot":
        day, plan = book.day, book.day.plan
        return cls.model_construct(
            scenario=day.scenario,
            now=day.now,
            revisions=book.revisions,
            jobs=list(day.jobs.values()),
            former_tasks=[task for tasks in day.tasks_of.values() for task in tasks if task.former],
            resources=list(day.roster.values()),
            placements=plan.placements,
            let_go=[
                (h, task) for task, p in plan.placements.items() for h in p.holders if task not in plan.held.get(h, ())
            ],
            breaks=[(*key, start) for key, start in plan.breaks.items()],
            reported=sorted(day.reported),
            pins=day.pins,
            bans=day.bans,
            closures=day.closures,
            ramp_news=day.ramp_news,
            absences=day.absences,
            seen=day.seen,
            retired_before=day.retired_before,
            settled=book.ledger.settled(),
            counters=plan.counters,
            closed_counters=day.closed_counters,
            told=book.outbox.told,
        )

    def open(self) -> Logbook:
        day = Day(self.scenario, self.now)
        day.reported, day.pins, day.bans, day.closures = (
            set(self.reported),
            self.pins,
            self.bans,
            self.closures,
        )
        day.absences, day.seen, day.retired_before = self.absences, self.seen, self.retired_before
        day.ramp_news, day.closed_counters, day.plan.counters = self.ramp_news, self.closed_counters, self.counters
        for resource in self.resources:
            day.enrol(resource)
        for task, placement in self.placements.items():
            day.plan.place(task, placement)
        for name, task in self.let_go:
            day.plan.let_go(name, task)
        for name in day.plan.held.keys() - day.roster.keys():
            day.plan.forget(name)
        day.plan.breaks = {(shift, number): start for shift, number, start in self.breaks}
        former: dict[str, list[Task]] = {}
        for old in self.former_tasks:
            former.setdefault(old.job, []).append(old)
        for job in self.jobs:
            day.set_job(job, day.make_tasks(job) + former.get(job.id, []))

        book = Logbook(day)
        book.revisions, book.ledger.totals = self.revisions, Counter(self.settled)
        book.outbox = Outbox(self.told, set(day.jobs))
        book.ledger.update(Impact(set(day.jobs), set(day.roster)))
        return book
