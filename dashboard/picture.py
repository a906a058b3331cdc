"""All that the page shows of one station, kept up to date one revision at a time."""

from collections.abc import Iterable, Sequence

from ..models.composing import Composer
from ..models.events import Event
from ..models.logbook import Logbook, News
from ..models.minutes import FOREVER
from ..models.revision import Proposal, Revision
from ..stream.proposals import shortages
from .history import History
from .records import Record, iso, job_record, periods, resource_record, task_record


class Picture:
    def __init__(self, book: Logbook, history: History) -> None:
        self.book, self.history = book, history
        self.tables: dict[str, dict[str, Record]] = {"tasks": {}, "resources": {}, "jobs": {}}
        self._refresh(book.day.jobs, book.day.roster)

    @property
    def zone(self) -> str:
        return self.book.day.scenario.timezone

    def snapshot(self) -> Record:
        scenario = self.book.day.scenario
        return {
            "station": scenario.station,
            "timezone": scenario.timezone,
            "near": scenario.rules.near,
            "summary": self._summary(),
            **{name: list(table.values()) for name, table in self.tables.items()},
            "feed": list(self.history.feed),
        }

    def enter(self, events: Sequence[Event], revision: Revision) -> Record:
        """Take in the next revision. Returns the update."""
        day, scope = self.book.day, self.book.follow(events, revision).scope
        feed = self.history.add(events, revision)
        if not (revision.retired or revision.retired_shifts):
            # What holds a flight can change through work on another.
            jobs = scope.jobs | {name for name, job in self.tables["jobs"].items() if job.get("delay")}
            return self._refresh(jobs & day.jobs.keys(), scope.resources & day.roster.keys()) | self.update(feed)
        update = self._refresh(day.jobs, day.roster)
        for name, current in ("tasks", day.tasks), ("resources", day.roster), ("jobs", day.jobs):
            for key in sorted(self.tables[name].keys() - current.keys()):
                del self.tables[name][key]
                update["removed"][name].append(key)
        return update | self.update(feed)

    def recall(self, events: Sequence[Event], revision: Revision) -> Record:
        """Take in a revision that the book has already. Returns the update."""
        feed, told = self.history.add(events, revision), {change.resource for change in revision.changes}
        return self._refresh((), told & self.book.day.roster.keys()) | self.update(feed)

    def update(self, feed: list[Record]) -> Record:
        return {"summary": self._summary(), "feed": feed}

    def _refresh(self, jobs: Iterable[str], resources: Iterable[str]) -> Record:
        day, jobs = self.book.day, list(jobs)
        fresh: dict[str, dict[str, Record | None]] = {
            "tasks": {task.id: task_record(day, task) for job in jobs for task in day.tasks_of[job]},
            "resources": {name: self._resource(name) for name in resources},
            "jobs": {name: job_record(day, day.jobs[name]) for name in jobs},
        }
        update: Record = {name: [] for name in fresh} | {"removed": {name: [] for name in fresh}}
        for name, table in self.tables.items():
            for key, record in fresh[name].items():
                if record is None:
                    if table.pop(key, None):
                        update["removed"][name].append(key)
                elif record != table.get(key):
                    table[key] = record
                    update[name].append(record)
        return update

    def _resource(self, name: str) -> Record:
        day = self.book.day
        return resource_record(day, day.roster[name]) | {"notices": list(self.history.notices.get(name, ()))}

    def _summary(self) -> Record:
        book, latest = self.book, self.history.latest
        if latest and latest.revision + 1 == book.revisions:
            standing: Record = {"uncovered": latest.uncovered, "conflicts": latest.conflicts}
            changed = sorted({change.task for change in latest.changes})
        else:  # the plans topic has not told of this revision, or has dropped it
            standing, changed, latest = Composer().standing(book.day, News()), [], None
        totals = book.ledger.totals
        return {
            "revision": book.revisions - 1,
            "at": iso(book.day.now, self.zone),
            "fallback": bool(latest and latest.fallback),
            "changed": changed,
            **{
                name: [entry.model_dump(mode="json") for entry in standing[name]] for name in ("uncovered", "conflicts")
            },
            "without_counters": book.day.lacking_counters(book.day.plan.counters),
            "proposals": [proposal.model_dump() for proposal in self.history.proposals if self._is_open(proposal)],
            "closures": periods(book.day.closures, self.zone),
            "figures": {
                "cost": book.ledger.cost().total,
                "flights": totals["flights"],
                "flights_held": totals["flights_held"],
                **book.ledger.amounts(),
                **self.history.repair_ms(),
            },
        }

    def _is_open(self, proposal: Proposal) -> bool:
        day = self.book.day
        is_taken = all(event["id"] in day.seen for event in proposal.events)
        return not is_taken and not shortages(day, FOREVER).isdisjoint(proposal.tasks)

    def sheet(self, person: str) -> Record:
        """One person's shifts and their tasks."""
        day = self.book.day
        shifts = [self.tables["resources"][resource.id] for resource in day.roster.people.get(person, ())]
        tasks = [self.tables["tasks"][stop["task"]] for shift in shifts for stop in shift["route"]]
        people = (day.roster[name].shift for task in tasks for _, name in task["team"] if name in day.roster)
        names = {shift.id: shift.staff for shift in people if shift}
        return {"staff": person, "timezone": self.zone, "shifts": shifts, "tasks": tasks, "names": names}
