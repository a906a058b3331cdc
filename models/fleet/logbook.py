"""A fleet's day, its cost and its revision count, moved on one revision at a time, as a station's logbook is."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..day import Impact
from ..errors import InputError
from ..events import Event
from ..logbook import News, placement_of, take_in
from ..minutes import minute
from ..outbox import Outbox
from ..plan import Amendment, Placement
from ..revision import Proposal, Revision
from .checker import Fault, check, reach, unheld_pins
from .day import FleetDay, Recovery
from .folding import fold
from .ledger import FleetLedger


class FleetEntry(NamedTuple):
    """A recovery that has been entered: what it replaced, what that reaches, and its faults."""

    replaced: Amendment
    scope: Impact
    faults: list[Fault]


class FleetBook:
    def __init__(self, day: FleetDay) -> None:
        self.day, self.ledger, self.outbox = day, FleetLedger(day), Outbox()
        #: The number of the next revision.
        self.revisions = 0
        self._former: dict[str, Placement] = {}

    def copy(self) -> "FleetBook":
        twin = FleetBook(self.day.copy())
        twin.revisions, twin.ledger, twin.outbox = self.revisions, self.ledger.copy(twin.day), self.outbox.copy()
        return twin

    def take(self, events: Iterable[Event], now: int) -> News:
        """Move to `now` and fold events in."""
        day, news = self.day, News(self.day.advance(now))
        if not self.revisions:
            news.impact.add(Impact(set(day.legs), {*day.aircraft, *day.crew}))
        return take_in(news, events, lambda event: fold(day, event))

    def amend(self, news: News, recovery: Recovery) -> FleetEntry:
        """Change the plan and check it. `undo` takes the change back."""
        self._former = dict(self.day.former)
        for ferry in recovery.ferries:
            self.day.add(ferry)
        replaced = self.day.amend(Amendment(recovery.placements))
        scope = reach(self.day, news.impact, replaced)
        return FleetEntry(replaced, scope, check(self.day, scope, replaced))

    def undo(self, recovery: Recovery, entry: FleetEntry) -> None:
        self.day.amend(entry.replaced)
        self.day.former = self._former
        for ferry in recovery.ferries:
            del self.day.legs[ferry.id]

    def close(self, entry: FleetEntry) -> list[str]:
        """End a revision. Returns the reserves that it calls."""
        day = self.day
        reserves = (name for name in entry.scope.resources if name in day.crew and day.crew[name].reserve)
        called = sorted(name for name in reserves if name not in day.called and day.plan.route(name))
        day.called |= dict.fromkeys(called, day.now)
        self.ledger.update(entry.scope)
        self.ledger.charge_changes(entry.replaced)
        self.revisions, day.accepted = self.revisions + 1, []
        return called

    def propose(self, proposals: Iterable[Proposal]) -> None:
        """These stand from now on, in place of any others."""
        self.day.proposals = {
            proposal.id: Recovery(
                {a.task: placement_of(a) for a in proposal.assignments} | dict.fromkeys(proposal.cancels),
                proposal.ferries,
            )
            for proposal in proposals
        }

    def follow(self, events: Sequence[Event], revision: Revision) -> FleetEntry:
        """Enter a revision that was made elsewhere, with the events that it names."""
        day, faults = self.day, []
        if revision.revision != self.revisions or minute(revision.at) < day.now:
            faults.append(Fault("revisions", f"revision {revision.revision}", "is out of order"))
        news = self.take(events, minute(revision.at))
        faults += [Fault("revisions", f"event {e.id}", f"is answered but void: {why}") for e, why in news.refused]
        entry = self.amend(news, self._read(revision, faults))
        self.close(entry)
        self.outbox.note(revision.messages)
        if revision.mode != "repair":
            self.propose(revision.proposals)
        listed = {*revision.cancelled, *(gap.task for gap in revision.uncovered)}
        for name in sorted(listed ^ {name for name in day.former if not day.legs[name].source.ferry})[:3]:
            faults.append(Fault("whole", name, "is wrongly in, or missing from, the uncovered and cancelled lists"))
        for name in set(unheld_pins(day)) - {conflict.task for conflict in revision.conflicts}:
            faults.append(Fault("pin", name, "is not as pinned, and no conflict says so"))
        return entry._replace(faults=faults + entry.faults)

    def _read(self, revision: Revision, faults: list[Fault]) -> Recovery:
        day, recovery = self.day, Recovery({}, [])
        for ferry in revision.ferries:
            try:
                day.scenario.require_known(ferry, day.aircraft, day.crew)
                if ferry.id in day.legs or not (ferry.ferry and day.rules.automatic and day.rules.ferries):
                    raise InputError("it is no new ferry, or was not accepted")
                recovery.ferries.append(ferry)
            except InputError as error:
                faults.append(Fault("whole", ferry.id, f"cannot be brought in: {error}"))
        changes = dict.fromkeys(revision.removed) | {a.task: placement_of(a) for a in revision.assignments}
        for name, new in changes.items():
            if name not in day.legs and all(name != ferry.id for ferry in recovery.ferries):
                faults.append(Fault("whole", name, "is no leg of this day"))
            elif new and not (new.vehicle in day.aircraft and all(person in day.crew for _, person in new.staff)):
                faults.append(Fault("whole", name, "has an unknown aircraft or crew member"))
            else:
                recovery.placements[name] = new
        return recovery
