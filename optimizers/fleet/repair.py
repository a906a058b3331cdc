"""How much search a disruption of a fleet gets."""

from dataclasses import replace

import numpy as np

from ...models.fleet.state import FleetState
from ..common.records import Table
from ..common.stop import Stop
from .search_state import SearchState

#: The work of a repair for which one leg has changed.
_REPAIR_WORK = 100_000

#: The most times that a repair's work grows with its damage.
_MOST_ROUNDS = 20

#: The first temperature, as a multiple of `heat_unit`.
_REPAIR_HEAT = 0.4


def heat_unit(state: FleetState) -> int:
    return max(1, state.costs.contact + state.costs.swap)


def repair(search: SearchState, state: FleetState, before: Table, effort: float, stop: Stop) -> None:
    """Search about the legs that cost more than `before`: briefly, and for longer the more that is."""
    loss = np.maximum(0, search.leg_costs() - before)
    rounds = min(_MOST_ROUNDS, 1 + (loss.sum() / (8 * heat_unit(state))) ** 0.5)
    search.anneal(replace(stop, work=effort * _REPAIR_WORK * rounds), _REPAIR_HEAT * heat_unit(state), touched=loss > 0)
