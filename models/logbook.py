"""A day, its cost and its revision count, moved on one revision at a time.

The planner, `offblock check` and a restart all go through here, so they cannot come to different states.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from . import retirement
from .checker import Fault, check, reach, unheld_pins
from .counters import Stay, layout
from .day import Day, Impact
from .errors import InputError
from .events import Event
from .folding import fold
from .ledger import Ledger
from .minutes import minute
from .outbox import Outbox
from .plan import Amendment, Placement
from .revision import Assignment, Revision


class Refusal(NamedTuple):
    """An event that changed nothing, and why."""

    event: Event
    reason: str


@dataclass(slots=True)
class News:
    """What has happened since the last revision."""

    impact: Impact = field(default_factory=Impact)
    accepted: list[tuple[Event, Impact]] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.accepted or self.impact)


def take_in(news: News, events: Iterable[Event], apply: Callable[[Event], Impact]) -> News:
    for event in events:
        try:
            impact = apply(event)
        except InputError as error:
            news.refused.append(Refusal(event, str(error)))
        else:
            news.accepted.append((event, impact))
            news.impact.add(impact)
    return news


class Entry(NamedTuple):
    """An amendment that has been made: what it replaced, what that reaches, and its faults."""

    replaced: Amendment
    scope: Impact
    faults: list[Fault]


class Logbook:
    def __init__(self, day: Day) -> None:
        self.day, self.ledger = day, Ledger(day)
        #: The number of the next revision.
        self.revisions = 0
        self.outbox = Outbox()

    def copy(self) -> "Logbook":
        twin, ledger = Logbook(self.day.copy()), self.ledger
        twin.revisions, twin.ledger.totals = self.revisions, Counter(ledger.totals)
        twin.ledger.jobs, twin.ledger.resources = dict(ledger.jobs), dict(ledger.resources)
        twin.outbox = self.outbox.copy()
        return twin

    def take(self, events: Iterable[Event], now: int) -> News:
        """Move to `now` and fold events in."""
        news = News(self.day.advance(now))
        if not self.revisions:
            news.impact.add(Impact(set(self.day.jobs), set(self.day.roster)))
        return take_in(news, events, lambda event: fold(self.day, event))

    def amend(self, news: News, amendment: Amendment) -> Entry:
        """Change the plan and check it. `day.amend(entry.replaced)` takes the change back."""
        replaced = self.day.amend(amendment)
        scope = reach(self.day, news.impact, replaced)
        return Entry(replaced, scope, check(self.day, news.impact, scope, replaced))

    def price(self, entry: Entry) -> None:
        self.ledger.update(entry.scope)
        if self.revisions:
            self.ledger.charge_changes(entry.replaced)

    def close(self, news: News) -> retirement.Retired:
        """End a revision."""
        self.revisions, self.day.draft = self.revisions + 1, Amendment()
        if retirement.is_due(self.day, [event for event, _ in news.accepted]):
            retired = retirement.retire(self.day, self.ledger)
            self.outbox.forget(retired.jobs)
            return retired
        return retirement.Retired([], [], [])

    def follow(self, events: Sequence[Event], revision: Revision) -> Entry:
        """Enter a revision that was made elsewhere, with the events that it names."""
        day, faults = self.day, []
        if revision.revision != self.revisions or minute(revision.at) < day.now:
            faults.append(Fault("revisions", f"revision {revision.revision}", "is out of order"))
        news = self.take(events, minute(revision.at))
        faults += [
            Fault("revisions", f"event {event.id}", f"is answered but void: {why}") for event, why in news.refused
        ]
        entry = self.amend(news, self._read(revision, faults))
        self.price(entry)
        self.outbox.note(revision.messages)
        self.close(news)
        for task in sorted(day.uncovered ^ {entry.task for entry in revision.uncovered})[:3]:
            faults.append(Fault("whole", task, "is wrongly in, or missing from, the uncovered list"))
        for task in set(unheld_pins(day)) - {conflict.task for conflict in revision.conflicts}:
            faults.append(Fault("pin", task, "is not as pinned, and no conflict says so"))
        return entry._replace(faults=faults + entry.faults)

    def _read(self, revision: Revision, faults: list[Fault]) -> Amendment:
        day, amendment = self.day, Amendment()
        changes = dict.fromkeys(revision.removed) | {a.task: placement_of(a) for a in revision.assignments}
        for task, new in changes.items():
            if task not in day.tasks:
                faults.append(Fault("whole", task, "is no task of this day"))
            elif new and not (new.location in day.places and all(name in day.roster for name in new.holders)):
                faults.append(Fault("whole", task, "has an unknown place, shift or vehicle"))
            else:
                amendment.placements[task] = new
        for rest in revision.breaks:
            if rest.shift in day.roster:
                amendment.breaks[rest.shift, rest.index] = minute(rest.start) if rest.start else None
            else:
                faults.append(Fault("breaks", rest.shift, "is no shift of this day"))
        positions = {name: at for at, name in enumerate(layout(day.hall))} if day.hall and revision.counters else {}
        for entry in revision.counters:
            runs = [[positions.get(name, -len(positions)) for name in period.counters] for period in entry.periods]
            if not day.hall or any(run and run != list(range(run[0], run[0] + len(run))) for run in runs):
                faults.append(
                    Fault("counters", entry.flight, "has counters that are not adjacent in this station's hall")
                )
            else:
                stay = runs and Stay(
                    minute(entry.periods[0].start), tuple((run[0] if run else 0, len(run)) for run in runs)
                )
                amendment.counters[entry.flight] = stay or None
        return amendment


def placement_of(assignment: Assignment) -> Placement:
    staff = Placement.seats(assignment.staff)
    return Placement(minute(assignment.start), minute(assignment.end), assignment.location, staff, assignment.vehicle)
