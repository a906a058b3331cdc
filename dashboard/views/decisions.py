"""The controllers' last decisions, each with the events that take it back, or with the reason why it stands."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...engine.periods import period_kind
from ...engine.timeline.matching import added
from ...models.common.batch import EventBatch
from ...models.common.events import Event, LegReported, LegsPlanned
from ...models.common.state import Impact
from ...models.common.store import PlanStore
from ...models.legacy import dashboard_entry
from .answers import Decision
from .entries import PROGRESS, brief
from .undo import Final, Steps, resuming, side_by_side, undoing

_KEPT = 20
#: What an event says something of: a kind of subject, its name, and which fact of it. `_ALL` stands for every fact.
Fact = tuple[str, str, str]
_ALL = "all"
#: The facts of a flight that each field of an event or a message gives.
_OF_FIELDS = {
    "arrival": ("arrival", "on_blocks"),
    "departure": ("departure", "off_blocks"),
    "stand": ("stand", "arrival_stand", "departure_stand", "stands"),
    "tsat": ("tsat", "tsat_withdrawn"),
    "aircraft": ("attributes",),
    "load": ("load", "bags", "passengers", "assistance"),
    "cancellation": ("status",),
}
_OF_TYPES = {
    "flight_cancelled": "cancellation",
    "flight_reinstated": "cancellation",
    "flight_on_blocks": "arrival",
    "flight_time_changed": "arrival",
    "flight_off_blocks": _ALL,
    "flight_diverted": _ALL,
    "flight_returned": _ALL,
}


@dataclass
class _Decision:
    id: str
    events: list[Event] = field(default_factory=list)
    steps: Steps = field(default_factory=list)
    #: Why it could never be taken back.
    final: str | None = None
    facts: set[Fact] = field(default_factory=set)
    #: The first event of each later decision, and the first other one, that has said something of the same facts.
    overtaken_by: dict[str | None, Event] = field(default_factory=dict)

    def record(self) -> Decision:
        later = next(iter(self.overtaken_by.values()), None)
        stands = self.final or (later and "later news of the same would be lost")
        return {
            "id": self.id,
            "at": self.events[0].at.isoformat(),
            "made_by": self.events[0].made_by,
            "events": [brief(event) for event in self.events],
            "steps": [] if stands else self.steps,
            "stands": stands or None,
            "later": brief(later) if later and not self.final else None,
        }


class Decisions:
    def __init__(self) -> None:
        self._kept: deque[_Decision] = deque(maxlen=_KEPT)
        #: As the routes give them, the oldest first.
        self.records: list[Decision] = []

    def take(self, store: PlanStore, events: Sequence[Event], now: int) -> EventBatch:
        """As `store.take`. It notes how each decision among the events is taken back, and what the others overtake."""
        undone: dict[str, Steps | Final] = {}
        for name in dict.fromkeys(filter(None, map(decision_of, events))):
            try:
                undone[name] = undoing(store, [event for event in events if decision_of(event) == name])
            except Final as final:
                undone[name] = final
        batch = store.take(events, now)
        for event, impact in batch.accepted:
            if (decision := self._note(event, impact)) is None:
                continue
            if isinstance(steps := undone.pop(decision.id, []), Final):
                decision.final = str(steps)
            elif steps:  # Kafka may bring one decision in two revisions
                decision.steps = side_by_side(steps, decision.steps)
            if decision.steps:
                decision.steps[0] += resuming(store.state, impact)
        self._list(events)
        return batch

    def recall(self, events: Sequence[Event]) -> None:
        """Of a revision that the store has already, so that the old values are not to be had."""
        for event in events:
            if decision := self._note(event, Impact()):
                decision.final = "this dashboard was not running when it was made; enter its opposite"
        self._list(events)

    def _list(self, events: Sequence[Event]) -> None:
        if events and (self._kept or self.records):
            self.records = [decision.record() for decision in self._kept]

    def _note(self, event: Event, impact: Impact) -> _Decision | None:
        """Returns the decision that the event is a part of."""
        if (entry := dashboard_entry(event)) and entry.kind == "undo":
            self._kept = deque((own for own in self._kept if own.id != entry.decision), _KEPT)
            for own in self._kept:
                own.overtaken_by.pop(entry.decision, None)
            return None
        name = decision_of(event)
        if not (name or self._kept):
            return None
        facts = set(_facts(event, impact))
        for own in (own for own in self._kept if own.id != name and _overlap(own.facts, facts)):
            own.overtaken_by.setdefault(name, event)
        if name is None:
            return None
        if (decision := next((own for own in self._kept if own.id == name), None)) is None:
            self._kept.append(decision := _Decision(name))
        decision.events.append(event)
        decision.facts |= facts
        return decision


def decision_of(event: Event) -> str | None:
    """The name of the decision, if a controller has entered the event and it changes the plan."""
    entry, is_word = dashboard_entry(event), event.type in PROGRESS or event.type.startswith("problem_")
    return (entry.decision or event.id) if entry and entry.kind == "decision" and not is_word else None


def _overlap(facts: set[Fact], others: set[Fact]) -> bool:
    return any(a[:2] == b[:2] and (a[2] == b[2] or _ALL in (a[2], b[2])) for a in facts for b in others)


def _facts(event: Event, impact: Impact) -> Iterator[Fact]:
    flight, task, shift = (getattr(event, name, None) for name in ("flight", "task", "shift"))
    for name, item in added(event).items():
        yield "flight" if name == "leg" else name, vars(item)["id"], _ALL
    if kind := period_kind(event):
        yield kind.field or "ramp", kind.subject_of(event), _ALL
    elif isinstance(event, LegsPlanned):
        yield from (("flight", name, fact) for name in impact.jobs for fact in ("arrival", "departure", "cancellation"))
    elif isinstance(event, LegReported):
        yield from (("flight", name, fact) for name in impact.jobs for fact in _of_a_flight(event))
    elif isinstance(flight, str):
        yield from (("flight", flight, fact) for fact in _of_a_flight(event))
    elif isinstance(task, str) and event.type not in ("task_acknowledged", "problem_reported"):
        yield "task", task, "pin" if event.type in ("task_pinned", "task_forbidden", "task_released") else _ALL
    elif isinstance(shift, str):
        yield "shift", shift, _ALL


def _of_a_flight(event: Event) -> list[str]:
    if event.type in _OF_TYPES:
        return [_OF_TYPES[event.type]]
    given = [fact for fact, names in _OF_FIELDS.items() if any(getattr(event, name, None) for name in names)]
    return given or ["arrival", "departure"] * (event.type in ("flight_delayed", "flight_updated"))
