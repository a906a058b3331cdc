"""How a fleet's plan is searched: at an event, and in a window."""

from dataclasses import replace

import numpy as np

from ...models.fleet.day import FleetDay, Recovery
from ...models.minutes import FOREVER
from ..records import Table
from ..stop import Stop
from .board import Board
from .rotations import Rotations

#: The work of a repair for which one leg has changed, and of a window for each open leg.
_REPAIR_WORK, _WINDOW_WORK = 100_000, 12_000
#: The most times that a repair's work grows with its damage.
_MOST_ROUNDS = 20
#: Temperatures, in the price of contacting one person and of swapping one leg's aircraft.
_REPAIR_HEAT, _WINDOW_HEAT = 0.4, 2.0
#: A window's rounds of pricing, times its aircraft and legs. Up to so many of those, it plans all the day's routes.
_PRICING_WORK, _WHOLE_DAY = 3_000_000, 50_000
#: The linear programs of such a plan.
_ROUNDS = 10


def _unit(day: FleetDay) -> int:
    return max(1, day.costs.contact + day.costs.swap)


def repair(board: Board, day: FleetDay, before: Table, effort: float, stop: Stop) -> None:
    """Search about the legs that cost more than `before`: briefly, and for longer the more that is."""
    loss = np.maximum(0, board.tables.legs["cost"] - before)
    rounds = min(_MOST_ROUNDS, 1 + (loss.sum() / (8 * _unit(day))) ** 0.5)
    board.anneal(replace(stop, work=effort * _REPAIR_WORK * rounds), _REPAIR_HEAT * _unit(day), touched=loss > 0)


class Window:
    """A search that may run in another thread. It has a day and a board of its own."""

    def __init__(self, board: Board, day: FleetDay, until: int = FOREVER, effort: float | None = None) -> None:
        """With no `effort`, it takes all the seconds that it is given."""
        self.board, self.day, self._until, self._effort = board, day, until, effort
        #: The legs that can still be flown, and the least that they and the aircraft can cost.
        self.open_legs, self.bound = set[str](), 0

    def solve(self, stop: Stop) -> Recovery:
        """Anneal, bound, and take the bound's routes if they are better."""
        board, day, effort = self.board, self.day, self._effort
        size = int(board.open_legs().sum()) * len(day.aircraft)
        self.anneal(stop.share(0.05) if effort is None else stop)
        # With crews, routes that ignore them are seldom any use, and the coming hours give a quicker bound.
        if effort is None or (size <= _WHOLE_DAY and not day.crew):
            rotations = Rotations(board, day, FOREVER)
            pricing = stop.share(0.9) if effort is None else Stop(cancelled=stop.is_over)
            self.bound, routes = rotations.solve(pricing, None if effort is None else 1 + int(_ROUNDS * effort))
        else:
            rotations, routes = Rotations(board, day, self._until), None
            self.bound = rotations.bound(stop, 1 + int(effort * _PRICING_WORK / max(rotations.size, 15_000)))
        self.open_legs = rotations.open_legs
        if routes:
            board.adopt(day, routes)
        if routes or effort is None:
            self.anneal(stop)
        return board.result(day)

    def anneal(self, stop: Stop) -> None:
        legs = int(self.board.open_legs().sum())
        work = None if self._effort is None else self._effort * _WINDOW_WORK * min(legs, (legs * 500) ** 0.5)
        self.board.anneal(replace(stop, work=work), _WINDOW_HEAT * _unit(self.day), self.board.loader.time(self._until))
