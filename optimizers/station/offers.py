"""The price of giving a task to each resource that could take it."""

from collections.abc import Iterator
from typing import NamedTuple

from ...models.day import Day, Impact
from ..records import NONE
from .board import Board
from .kernel import entries
from .kernel.tables import UNIT, UNPINNED
from .tuning import Tuning


class Offer(NamedTuple):
    resource: str
    role: str
    replaces: str | None
    cost: int


def price_offers(day: Day, tuning: Tuning, task: str) -> Iterator[Offer]:
    """Offers that break another task's pin are left out. The task's own pin is ignored."""
    day = day.copy()
    day.pins.pop(task, None)
    board = Board(day, tuning.plain(), Impact())
    tables, names, row = board.tables, board.loader.resource_names, board.loader.task_rows[task]
    holders, spec = board.holders(row), day.tasks[task]
    for position, role in enumerate(board.loader.subjects[row][1]):
        seat = int(tables.tasks["first_seat"][row]) + position
        pool = tables.pools[tables.seats["pool"][seat]]
        for resource, start, deadline in tables.members[pool["first"] : pool["end"]].tolist():
            if resource not in holders and start <= spec.last and deadline >= spec.earliest + spec.minutes:
                price = entries.price_offer(tables, seat, resource)
                if price < UNPINNED // 2:
                    replaces = None if holders[position] == NONE else names[holders[position]]
                    yield Offer(names[resource], role, replaces, round(price / UNIT))
