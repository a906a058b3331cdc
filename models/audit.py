"""Checks and prices a whole day's revisions, whoever made them."""

from collections.abc import Iterable
from dataclasses import dataclass

from .day import Day
from .events import Event
from .logbook import Logbook
from .minutes import minute
from .revision import Cost, Revision
from .scenario import Scenario


@dataclass(frozen=True)
class Audit:
    """The verdict on a day. `amounts` are the minutes and counts that `cost` prices."""

    cost: Cost
    amounts: dict[str, int]
    revisions: int
    faults: list[str]


def audit(scenario: Scenario, events: Iterable[Event], revisions: Iterable[Revision], *, live: bool = False) -> Audit:
    """Check every revision against the rules, and price the day.

    Each event that the station could accept must be answered once, in its own minute unless `live`.
    """
    book, faults, unanswered = follow_all(scenario, events, revisions, live)
    if book is None:
        return Audit(Cost(), {}, 0, ["revisions: there are none"])
    faults += [fault for event in unanswered for fault in _passed_over(book, event)]
    return Audit(book.ledger.cost(), book.ledger.amounts(), book.revisions, faults)


def follow_all(
    scenario: Scenario, events: Iterable[Event], revisions: Iterable[Revision], live: bool
) -> tuple[Logbook | None, list[str], list[Event]]:
    """The station after the last revision, the faults on the way, and the events still to be answered."""
    waiting: dict[str, list[Event]] = {}
    for event in sorted(events, key=lambda event: event.at):
        waiting.setdefault(event.id, []).append(event)
    book, faults, start = None, [], minute(scenario.start)
    for revision in revisions:
        now, label = minute(revision.at), f"revision {revision.revision}"
        book = book or Logbook(Day(scenario, now))
        named = []
        for name in revision.events:
            if name not in waiting:
                faults.append(f"{label}: revisions: event {name} is unknown or answered twice")
                continue
            # Of several events with one id, the one accepted is the first that could be.
            copies = waiting.pop(name)
            named.append(event := next((e for e in copies if len(copies) > 1 and _is_valid(book, e)), copies[0]))
            if minute(event.at) > now or (max(minute(event.at), start) < now and not live):
                faults.append(f"{label}: revisions: event {name} is not answered in its own minute")
        # An event that is passed over must be one that the station had reason to refuse.
        while not live and waiting and max(minute((event := next(iter(waiting.values()))[0]).at), start) < now:
            faults += _passed_over(book, waiting[event.id].pop(0))
            if later := waiting.pop(event.id):
                waiting[event.id] = later
        faults += [f"{label}: {fault}" for fault in book.follow(named, revision)]
    return book, faults, [copies[0] for copies in waiting.values()]


def _is_valid(book: Logbook, event: Event) -> bool:
    return bool(book.copy().take([event], minute(event.at)).accepted)


def _passed_over(book: Logbook, event: Event) -> list[str]:
    return [f"revisions: event {event.id} is never answered"] if _is_valid(book, event) else []
