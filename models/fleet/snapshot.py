"""A fleet's logbook as one JSON document, from which it can be started again."""

from collections import Counter
from typing import Literal

from ..day import Impact, Pin
from ..fields import Model
from ..minutes import Span
from ..outbox import Item, Outbox
from ..plan import Placement
from .day import FleetDay, FleetPlan, Limit, LiveLeg, Recovery
from .logbook import FleetBook
from .scenario import Fleet

#: The fields that are the day's own, by the same name.
_OF_THE_DAY = ("former", "away", "absent", "closures", "limits", "pins", "called", "proposals", "unferried", "seen")


class FleetSnapshot(Model):
    """Stored data: the fields of this class and of the classes in it are a format that later releases must read."""

    format: Literal[1] = 1
    fleet: Fleet
    now: int
    revisions: int
    legs: list[LiveLeg]
    placements: dict[str, Placement]
    former: dict[str, Placement]
    away: dict[str, list[Span]]
    absent: dict[str, list[Span]]
    closures: dict[str, list[Span]]
    limits: dict[str, list[Limit]]
    pins: dict[str, Pin]
    called: dict[str, int]
    proposals: dict[str, Recovery]
    unferried: set[str]
    seen: dict[str, int]
    charges: dict[str, int]
    told: dict[str, Item]

    @classmethod
    def of(cls, book: FleetBook) -> "FleetSnapshot":
        day = book.day
        return cls.model_construct(
            fleet=day.scenario,
            now=day.now,
            revisions=book.revisions,
            legs=list(day.legs.values()),
            placements=day.plan.placements,
            charges=book.ledger.charges(),
            told=book.outbox.told,
            **{name: getattr(day, name) for name in _OF_THE_DAY},
        )

    def open(self) -> FleetBook:
        day = FleetDay(self.fleet, self.now)
        for leg in self.legs[len(day.legs) :]:
            day.add(leg.source)
        day.legs, day.plan = {leg.id: leg for leg in self.legs}, FleetPlan()
        for name, placement in self.placements.items():
            day.plan.place(name, placement)
        for name in _OF_THE_DAY:
            setattr(day, name, getattr(self, name))
        book = FleetBook(day)
        book.revisions, book.ledger.totals = self.revisions, Counter(self.charges)
        book.outbox = Outbox(self.told, set(day.legs))
        book.ledger.update(Impact(set(day.legs), {*day.aircraft, *day.crew}))
        return book
