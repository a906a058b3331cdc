"""Checks and prices a whole day's revisions, whoever made them."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ..models.common.costs import Cost
from ..models.common.events import TIMELINE_TYPES, Event
from ..models.common.minutes import FOREVER, minute
from ..models.common.revision import Revision
from ..models.common.store import AppliedAmendment, PlanStore, follow
from ..models.day_loaded import DayLoaded
from ..models.factory import AnyScenario, open_store, parse_event
from .timeline import leaps, matching
from .timeline.closing import doubt_after_closing
from .timeline.matching import match_all


@dataclass(frozen=True)
class Audit:
    """The verdict on a day. `amounts` are the minutes and counts that `cost` prices."""

    cost: Cost
    amounts: dict[str, int]
    revisions: int
    faults: list[str]


def audit(
    scenario: AnyScenario, events: Iterable[Event], revisions: Iterable[Revision], *, live: bool = False
) -> Audit:
    """Check every revision against the rules, and price the day.

    Args:
        scenario: The station or fleet that was planned.
        events: All its events. Each that was valid at its time must be answered by exactly one revision.
        revisions: All its revisions, in order from 0, whoever made them.
        live: Whether an answer may come after the minute in which it was due, as on Kafka.

    Returns:
        The day's cost and amounts, and a sentence for each fault. A legal day has none.
    """
    followed = follow_all(scenario, events, revisions, live)
    store, faults = followed.store, followed.faults
    if store is None:
        return Audit(Cost(), {}, 0, [f"revisions: there are none of {scenario.station}"])
    if not (live or followed.is_closed):
        faults += [f"end of day: {fault}" for fault in store.overdue(FOREVER)]
    faults += [f"revisions: event {event.id} is never answered" for event in followed.unanswered()]
    return Audit(store.tracker.cost(), store.tracker.amounts(), store.revisions + followed.is_closed, faults)


Follow = Callable[[PlanStore, Sequence[Event], Revision], AppliedAmendment]


def follow_trusted(store: PlanStore, events: Sequence[Event], revision: Revision) -> AppliedAmendment:
    """Quicker, since it looks only for signs that the revision is of other files."""
    return follow(store, events, revision, is_checked=True)


def follow_all(
    scenario: AnyScenario, events: Iterable[Event], revisions: Iterable[Revision], live: bool, way: Follow = follow
) -> "Follower":
    events, revisions = _own_part(scenario.station, list(events), list(revisions))
    follower = Follower(scenario, events, live, way)
    for revision in revisions:
        follower.enter(revision)
    return follower


class _Standing(Enum):
    """Of an event whose minute has come, and that no revision has named."""

    OWED = auto()
    #: It is of a day to come, or came while the station was closed.
    WAITING = auto()
    VOID = auto()


class Follower:
    """Goes through a day's revisions, each with the events that it names, and notes the faults."""

    def __init__(self, scenario: AnyScenario, events: Sequence[Event], live: bool, way: Follow) -> None:
        self._scenario, self._live, self._follow = scenario, live, way
        self._coming = deque(sorted(events, key=lambda event: event.at))
        self._copies = Counter(event.id for event in events)
        self._passed: list[tuple[Event, _Standing]] = []
        #: The ids of the events that have loaded a day or closed it.
        self._milestones: set[str] = set()
        self._have_waited: set[str] = set()
        self.store: PlanStore | None = None
        self.is_closed = False
        self._closed_on: str | None = None
        self.faults: list[str] = []

    def enter(self, revision: Revision) -> None:
        if self.store is None or self.is_closed:
            self._begin(revision)
            return
        if not self._live:
            self._note(revision, self.store.overdue(minute(revision.at)))
        named = self._named_by(revision)
        self._milestones.update(event.id for event in named if event.type in TIMELINE_TYPES)
        if revision.closed:
            self.is_closed, self._closed_on = True, revision.at.date().isoformat()
            return
        events = [self._matched(event, revision) for event in named]
        self._note(revision, self._follow(self.store, events, revision).faults)
        if any(map(matching.adds, named)):
            self._look_at_waiting()

    def unanswered(self) -> list[Event]:
        """The events that were valid, and that no revision has named."""
        owed = [event for event, standing in self._passed if standing is _Standing.OWED]
        if self.store is None or self.is_closed:
            return owed
        trial = self.store.copy()
        for event in self._coming:
            matched = match_all([event], trial.state)[0] if self._must_be_believed(event) else []
            owed += [event] if matched and trial.take(matched, minute(event.at)).accepted else []
        return owed

    def _note(self, revision: Revision, faults: Iterable[object]) -> None:
        self.faults += [f"revision {revision.revision}: {fault}" for fault in faults]

    def _begin(self, revision: Revision) -> None:
        """After a closing, the first plan is that of the day which it names."""
        if revision.closed:
            return
        now, scenario = minute(revision.at), self._scenario
        if self.is_closed:
            loadings = (event for event in self._named_by(revision) if isinstance(event, DayLoaded))
            scenario = next((event.scenario for event in loadings), scenario)
        self.store = open_store(scenario, now, revision.revision if revision.begins_again else 0)
        self.is_closed = False
        if revision.begins_again or not any(self._copies[name] for name in revision.events):
            self._milestones.update(revision.events)  # it names only the event that has brought its scenario
            named = []
        else:
            named = self._named_by(revision)
        self._note(revision, self._follow(self.store, named, revision).faults)

    def _named_by(self, revision: Revision) -> list[Event]:
        """Of several events with one id, the one accepted is the first that could be."""
        now, named, found = minute(revision.at), set(revision.events), dict[str, Event]()
        for event, _ in sorted(self._passed, key=lambda entry: entry[1] is _Standing.VOID):
            if event.id in named and self._may_be_answered(event, now):
                found.setdefault(event.id, event)
        self._passed = [(event, standing) for event, standing in self._passed if event.id not in found]
        while self._coming and minute(self._coming[0].at) <= now:
            if len(found) == len(named) and self._is_for_a_later_revision(self._coming[0], found.values(), now):
                break
            event = self._coming.popleft()
            is_wanted = event.id in named and event.id not in found and self._may_be_answered(event, now)
            if is_wanted and self._copies[event.id] == 1:
                found[event.id] = event
                continue
            standing = self._standing(event, list(found.values()))
            if is_wanted and (standing is _Standing.OWED or self._is_new_milestone(event)):
                found[event.id] = event
                continue
            self._passed.append((event, standing))
            if standing is _Standing.WAITING:
                self._have_waited.add(event.id)
        missing = (name for name in revision.events if name not in found)
        problem = "is unknown, answered twice, or not of this minute"
        self._note(revision, (f"revisions: event {name} {problem}" for name in missing))
        return [found[name] for name in revision.events if name in found]

    @staticmethod
    def _is_for_a_later_revision(event: Event, before: Iterable[Event], now: int) -> bool:
        """A minute has several revisions where days or flights come in, and each event is judged by its own."""
        has_own = any(own.type in TIMELINE_TYPES or matching.adds(own) for own in (*before, event))
        return has_own and minute(event.at) == now

    def _may_be_answered(self, event: Event, now: int) -> bool:
        is_on_time = max(minute(event.at), minute(self._scenario.start)) == now
        begins_again = self.is_closed and isinstance(event, DayLoaded)
        return self._live or is_on_time or begins_again or event.id in self._have_waited

    def _is_new_milestone(self, event: Event) -> bool:
        return event.type in TIMELINE_TYPES and event.id not in self._milestones

    def _must_be_believed(self, event: Event) -> bool:
        """Not one that a planner may refuse for its `at`, or as a second copy from before a closing."""
        return event.id not in self._milestones and not leaps.contradiction(event)

    def _standing(self, event: Event, before: list[Event]) -> _Standing:
        """`before` are the events that are applied ahead of it in the same revision."""
        if self.store is None or self.is_closed:
            return _Standing.WAITING
        if doubt_after_closing(event, self._closed_on, self.store.state):
            return _Standing.VOID
        matched, refused = match_all([event], self.store.state)
        if refused:
            return _Standing.WAITING if refused[0].code == "day_not_loaded" else _Standing.VOID
        if not self._must_be_believed(event):
            return _Standing.VOID
        earlier = match_all(before, self.store.state)[0]
        refused = self.store.try_out([*earlier, *matched], minute(event.at)).refused
        return _Standing.VOID if refused and refused[-1].event is matched[0] else _Standing.OWED

    def _look_at_waiting(self) -> None:
        self._passed = [
            (event, self._standing(event, []) if standing is _Standing.WAITING else standing)
            for event, standing in self._passed
        ]

    def _matched(self, event: Event, revision: Revision) -> Event:
        assert self.store
        matched, refused = match_all([event], self.store.state)
        self._note(revision, (f"day: event {event.id} is answered, but {own.reason}" for own in refused))
        return matched[0] if matched else event


def _own_part(station: str, events: list[Event], revisions: list[Revision]) -> tuple[list[Event], list[Revision]]:
    """Of the revisions of a joined day, a planner's own. What the others have sent it is among its events."""
    own, known = [revision for revision in revisions if revision.station == station], {event.id for event in events}
    messages = (message for revision in revisions for message in revision.messages)
    return events + [parse_event(m) for m in messages if m.get("station") == station and m.get("id") not in known], own
