"""Column generation for large covering problems, whose relaxations are solved roughly by a first-order method.

`columns.Master` spends nearly all its time in the simplex method once there are some hundreds of degenerate rows. Here
each round takes a few hundred cheap steps from the last round's answer. The duals need not be optimal for a bound,
since pricing says by how much they must be scaled down.
"""

import random
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import numpy as np

from .columns import CLOSED, Column, PricingResult
from .jit import Array, standalone
from .linear import INFINITY, Vector
from .stop import Stop

#: The steps after which the method starts again from where it is.
_STEPS = 100


@standalone
def _iterate(
    first: Array, rows: Array, costs: Array, needs: Array, x: Array, y: Array, weight: float, most: float, steps: int
) -> Array:
    """Primal-dual hybrid gradient, reflected and drawn back to where it began (Halpern). Returns the reduced costs."""
    dual_step = np.ones(len(y))
    for row in rows:
        dual_step[row] += 1
    dual_step = 1 / (weight * dual_step)
    x_start, y_start, reduced, served = x.copy(), y.copy(), np.zeros(len(x)), np.zeros(len(y))
    for step in range(steps):
        pull, is_last = 1 / (step + 2), step == steps - 1
        served[:] = 0
        for column in range(len(x)):
            net = costs[column]
            for entry in range(first[column], first[column + 1]):
                net -= y[rows[entry]]
            new = max(0.0, x[column] - weight * net / max(1, first[column + 1] - first[column]))
            reduced[column], beyond = net, 2 * new - x[column]
            if beyond != 0:
                for entry in range(first[column], first[column + 1]):
                    served[rows[entry]] += beyond
            x[column] = new if is_last else (1 - pull) * beyond + pull * x_start[column]
        for row in range(len(y)):
            new = min(most, max(0.0, y[row] + dual_step[row] * (needs[row] - served[row])))
            y[row] = new if is_last else (1 - pull) * (2 * new - y[row]) + pull * y_start[row]
    return reduced


class Covering:
    """Each row is served at least as often as it `needs`. A column's side rows are not heeded."""

    def __init__(self, needs: Vector, price: Callable[[Vector], PricingResult], dearest: float, restarts: int = 2) -> None:
        """No row is worth more than `dearest`. Pricing is given the dual `CLOSED` for each row that needs no more."""
        self.needs, self._price, self._dearest = needs.astype(float), price, dearest
        self._restarts = restarts
        self.columns: list[Column] = []
        self.values, self.duals, self._reduced = np.zeros(0), np.zeros(len(needs)), np.zeros(0)
        self._costs, self._sizes, self._rows = np.zeros(0), np.zeros(0, int), np.zeros(0, np.uint32)
        self._known: set[Column] = set()
        self.bound = -INFINITY

    @property
    def cost(self) -> float:
        """Of the relaxation on the columns at hand, roughly."""
        return float(self.duals @ self.needs + self.values @ self._reduced)

    def add(self, columns: Iterable[Column]) -> None:
        fresh = [column for column in dict.fromkeys(columns) if column not in self._known]
        self._known.update(fresh)
        self.columns += fresh
        self._rows = np.append(self._rows, np.fromiter(chain.from_iterable(c.path for c in fresh), np.uint32))
        self._sizes = np.append(self._sizes, np.array([len(column.path) for column in fresh], int))
        self._costs = np.append(self._costs, [column.cost for column in fresh])
        self.values = np.append(self.values, np.zeros(len(fresh)))
        self._reduced = np.append(self._reduced, np.zeros(len(fresh)))
        self._keep(np.ones(len(self.columns), bool))

    def _keep(self, kept: Vector) -> None:
        """Only these columns, and of them only the rows that need more."""
        owner, is_open = np.repeat(np.arange(len(kept)), self._sizes), self.needs[self._rows] > 0
        sizes = np.bincount(owner[is_open], minlength=len(kept))
        kept = kept & (sizes > 0)
        self._rows, self._sizes = self._rows[is_open & kept[owner]], sizes[kept]
        self._costs, self.values, self._reduced = self._costs[kept], self.values[kept], self._reduced[kept]
        if not kept.all():
            self._known.difference_update(self.columns[index] for index in np.flatnonzero(~kept))
            self.columns = [self.columns[index] for index in np.flatnonzero(kept)]

    def part(self, needs: Vector) -> "Covering":
        """The same problem with fewer needs, starting from the columns and duals that this one has."""
        part = Covering(needs, self._price, self._dearest, self._restarts)
        part.columns, part._known, part.duals = list(self.columns), set(self._known), self.duals * (needs > 0)
        part._costs, part._sizes, part._rows = self._costs, self._sizes, self._rows
        part.values, part._reduced = self.values, self._reduced
        part._keep(np.ones(len(self.columns), bool))
        return part

    def relax(self) -> None:
        first = np.append(0, np.cumsum(self._sizes)).astype(np.uint32)
        weight = 0.5 * float(self._sizes.mean() / self._costs.mean()) if self.columns else 1.0
        for _ in range(self._restarts):
            self._reduced = _iterate(
                first, self._rows, self._costs, self.needs, self.values, self.duals, weight, self._dearest, _STEPS
            )
        self.duals[self.needs == 0] = 0
        room = 3 * int((self.needs > 0).sum()) + 100
        if len(self.columns) > 1.3 * room:
            self._keep((self.values > 1e-3) | (self._reduced < np.partition(self._reduced, room)[room]))

    def generate(self, stop: Stop, tolerance: float, rounds: int = 10**6) -> None:
        """Price until the bound is within `tolerance` of the relaxation, for at least one round."""
        self.relax()
        for _ in range(rounds):
            offer = self._price(np.where(self.needs > 0, self.duals, CLOSED))
            self.bound = max(self.bound, float(self.duals @ self.needs) / offer.ratio + offer.excess)
            self.add(offer.columns)
            self.relax()
            if self.cost - self.bound <= tolerance * self.cost or stop.is_over():
                break

    def dive(
        self, stop: Stop, pace: float, rounds: int, cutoff: float = INFINITY, rng: random.Random | None = None
    ) -> list[Column] | None:
        """Fix the largest columns, a share `pace` at a time, and price in between. Gives up above `cutoff`.

        It uses this problem up, so dive on a `part`.
        """
        chosen, spent = list[Column](), 0.0
        while self.needs.any():
            if spent + self.bound > cutoff or not self.columns:
                return None
            is_late = stop.is_over()
            noise = np.random.default_rng(rng.getrandbits(32)).uniform(1, 1.3, len(self.columns)) if rng else 1
            quota, is_first = max(pace, 0.3 * is_late) * self.values.sum(), True
            was_open = self.needs > 0
            for index in np.argsort(-self.values * noise, kind="stable"):
                if not is_first and self.values[index] < (0.9 if quota < 1 else 0.05):
                    break
                column = self.columns[index]
                if self.needs[rows := [row for row in column.path if was_open[row]]].all():
                    self.needs[rows] -= 1
                    self.values[index] = max(0, self.values[index] - 1)
                    quota, is_first, spent = quota - 1, False, spent + column.cost
                    chosen.append(column)
            self.bound = 0
            self._keep(np.ones(len(self.columns), bool))
            if self.needs.any():
                self.generate(stop, 0.003, rounds)
        return chosen if spent <= cutoff else None

    def redo(
        self, plan: Sequence[Column], size: int, stop: Stop, rounds: int, rng: random.Random, pace: float = 0.05
    ) -> list[Column]:
        """A plan that costs no more, in which about `size` columns with rows near each other are chosen again."""
        middles = [column.path[len(column.path) // 2] for column in plan]
        centre, blur = rng.choice(middles), rng.random() * len(self.needs) * size / len(plan)
        ranked = sorted(range(len(plan)), key=lambda n: abs(middles[n] - centre) + blur * rng.random())
        freed, kept = ([plan[n] for n in own] for own in (ranked[:size], ranked[size:]))
        served = np.bincount(np.fromiter(chain.from_iterable(c.path for c in kept), int), minlength=len(self.needs))
        part = self.part(np.maximum(0, self.needs - served))
        part.add(freed)
        part.generate(stop, 0.002, 2 * rounds)
        found = part.dive(stop, pace, rounds, sum(column.cost for column in freed) + 1e-6, rng)
        return list(plan) if found is None else kept + found
