"""Column generation, diving and branch-and-price. Problems differ only in their rows and their pricing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...models.common.outcome import Unsolved
from .linear import INFINITY, WHOLE, Program, Relaxation, Vector
from .stop import Stop

FREE = -1


class Column(NamedTuple):
    cost: float
    #: The rows in which it has a 1, in the order in which it serves them.
    path: tuple[int, ...]
    #: (row, value) for any others.
    side: tuple[tuple[int, float], ...] = ()
    #: What it stands for. Columns that are equal in all fields are one.
    label: Any = None


class PricingResult(NamedTuple):
    """What pricing has found. Unless it was heuristic, the duals' value / `ratio` + `excess` is a bound."""

    columns: list[Column]
    excess: float = -INFINITY
    ratio: float = 1


class BranchingDecisions(NamedTuple):
    """Decisions that one row directly follows another in the path that serves it, and that it does not."""

    forced: tuple[tuple[int, int], ...] = ()
    banned: tuple[tuple[int, int], ...] = ()

    def tables(self, rows: int) -> tuple[Vector, Vector, Vector]:
        """For compiled pricing: each row's forced successor and predecessor, and the banned pairs."""
        after, before = np.full(rows, FREE), np.full(rows, FREE)
        for first, second in self.forced:
            after[first], before[second] = second, first
        return after, before, np.array(self.banned, np.int64).reshape(-1, 2)

    def allow(self, path: Sequence[int]) -> bool:
        pairs, served = set(pairwise(path)), set(path)
        return pairs.isdisjoint(self.banned) and all(link in pairs or served.isdisjoint(link) for link in self.forced)


Pricer = Callable[[Vector, BranchingDecisions], PricingResult]
Choice = list[tuple[Column, int]]

#: The dual of a row that no more columns may serve.
CLOSED = -1e12
_FIRST_ROUNDS = 25


class Master:
    def __init__(
        self, program: Program, price: Pricer, penalty: float, unit: float = 0, smoothing: float = 0.7
    ) -> None:
        """`program` has the rows, and any variables that are not priced.

        A row may be left short at `penalty` for each unit. Every plan's cost is a multiple of `unit`, if that is given.
        """
        self.program, self._price, self._unit, self.smoothing = program, price, unit, smoothing
        self._first_artificial = len(program.costs)
        for row, (lower, upper) in enumerate(list(program.limits)):
            for sign in [1] * bool(lower > 0) + [-1] * bool(upper < 0):
                program.variable(penalty, whole=False, rows=[row], values=[sign])
        self._first = len(program.costs)
        self.columns: list[Column] = []
        self._known: set[Column] = set()
        self._partitioned = np.array([limits == (1, 1) for limits in program.limits])
        self._closed = np.zeros(len(program.limits), bool)
        self._links = BranchingDecisions()
        #: The best whole plan, its cost, and the values of the variables that are not priced.
        self.best: Choice | None = None
        self.cost, self.others = INFINITY, np.zeros(0)
        self.bound = -INFINITY
        #: Duals and their value, towards which those of the next round are drawn. A good guess saves many rounds.
        self.centre: tuple[Vector, float] | None = None
        self.relaxed: Relaxation | None = None
        #: Whether duals come from the middle of the optimal face, which suits very degenerate problems.
        self.interior = False

    def add(self, columns: Iterable[Column]) -> int:
        before = len(self.columns)
        for column in columns:
            if column not in self._known:
                self._known.add(column)
                self.columns.append(column)
                rows = [*column.path, *(row for row, _ in column.side)]
                self.program.variable(
                    column.cost, rows=rows, values=[1.0] * len(column.path) + [value for _, value in column.side]
                )
        return len(self.columns) - before

    def suggest(self, choice: Choice) -> None:
        """A whole plan from elsewhere, which needs none of the variables that are not priced."""
        self.add(column for column, _ in choice)
        if (cost := sum(column.cost * times for column, times in choice)) < self.cost:
            self.best, self.cost, self.others = choice, cost, np.zeros(self._first_artificial)

    def rounded(self, bound: float) -> float:
        return (
            math.ceil((bound - 1e-7 * abs(bound)) / self._unit - 1e-4) * self._unit
            if self._unit and abs(bound) < INFINITY
            else bound
        )

    def is_solved(self, gap: float = 0) -> bool:
        return self.best is not None and self.cost - self.rounded(self.bound) <= gap * abs(self.cost) + WHOLE

    def generate(self, stop: Stop, tolerance: float = 0, rounds: int | None = None) -> float:
        """Price until within `tolerance` of the relaxation's optimum. Returns a bound on that; sets `relaxed`."""
        is_root, bound, centre = (
            not (self._links.forced or self._links.banned or any(self.program.lower)),
            -INFINITY,
            None,
        )
        if is_root:
            bound, centre = self.bound, self.centre
        with suppress(Unsolved):
            for number in count():
                self.relaxed = relaxed = self.program.relax(stop if number else None, self.interior)
                if relaxed is None:
                    return INFINITY
                if is_root:
                    stop.tell(f"relaxation {relaxed.cost:,.0f}, bound {max(bound, 0):,.0f}")
                is_near = (
                    relaxed.cost - bound <= tolerance * abs(relaxed.cost)
                    or self.rounded(bound) >= min(relaxed.cost, self.cost) - WHOLE
                )
                if is_near or number == rounds or stop.is_over():
                    break
                for weight in (self.smoothing, self.smoothing / 2, 0) if centre and self.smoothing else (0,):
                    duals, value = relaxed.duals, self._dual_value(relaxed) if is_root else relaxed.cost
                    if centre and weight:
                        duals = weight * centre[0] + (1 - weight) * duals
                        value = weight * centre[1] + (1 - weight) * value
                    offer = self._price(np.where(self._closed, CLOSED, duals), self._links)
                    if (proved := value / offer.ratio + offer.excess) > bound or proved == -INFINITY:
                        bound, centre = max(bound, proved), (duals, value)
                    fresh = [column for column in offer.columns if column not in self._known]
                    if any(_reduced(column, relaxed.duals) < -1e-6 * max(1, abs(column.cost)) for column in fresh):
                        break
                else:
                    break
                self._prune(relaxed)
                self.relaxed = None
                self.add(fresh)
        if is_root:
            self.bound, self.centre = bound, centre
        self.relaxed = self.relaxed or self.program.relax(interior=self.interior)
        return bound

    def _dual_value(self, relaxed: Relaxation) -> float:
        """An interior solution's cost may be a little above this, and so no bound."""
        lower, upper = np.nan_to_num(np.array(self.program.limits, float), posinf=0, neginf=0).T
        return min(relaxed.cost, float(relaxed.duals @ np.where(relaxed.duals > 0, lower, upper)))

    def generate_inside(self, stop: Stop, tolerance: float) -> None:
        """As `generate`, at `interior` duals, but ending at a vertex."""
        self.interior = True
        self.generate(stop, tolerance)
        self.interior = False
        self.relaxed = self.program.relax()

    def _prune(self, relaxed: Relaxation) -> None:
        """Drop the dearest columns when there are many. Pricing finds them again if they are needed."""
        kept = 3 * len(self.program.limits) + 500
        if len(self.columns) > 1.5 * kept:
            reduced = np.where(relaxed.values > 1e-5, -INFINITY, relaxed.reduced)
            reduced[: self._first] = -INFINITY
            self._drop(reduced > max(1e-6, np.partition(reduced, self._first + kept)[self._first + kept]))

    def _drop(self, doomed: Vector) -> None:
        self.program.delete(doomed)
        self.columns = [
            column for column, gone in zip(self.columns, doomed[self._first :].tolist(), strict=True) if not gone
        ]
        self._known = set(self.columns)

    def _take(self, values: Vector) -> bool:
        """Keep a solution if it is whole, leaves no row short, and is the best so far. Returns whether it is whole."""
        if (np.abs(values - values.round())[self.program.whole] > 1e-4).any():
            return False
        values = np.where(self.program.whole, values.round(), values)
        cost = float(values @ self.program.costs)
        if cost < self.cost - WHOLE and values[self._first_artificial : self._first].sum() < 1e-4:
            chosen = np.flatnonzero(values[self._first :])
            self.best = [(self.columns[index], int(values[self._first + index])) for index in chosen]
            self.cost, self.others = cost, values[: self._first_artificial]
        return True

    def dive(self, stop: Stop, rounds: int = 5, pace: float = 0.05) -> None:
        """Fix the columns nearest to being chosen, a share `pace` of the fractions at a time, pricing in between."""
        program, set_aside = self.program, list[Column]()
        room = np.array([upper if lower == -INFINITY else INFINITY for lower, upper in program.limits], float)
        while (relaxed := self.relaxed) and not self._take(relaxed.values) and relaxed.cost < self.cost:
            fractions = self._fix(relaxed.values, pace if not stop.is_over() else 0.25, room)
            if not fractions:
                break
            taken = self._closed
            spent = [
                not program.lower[index] and taken[list(c.path)].any()
                for index, c in enumerate(self.columns, self._first)
            ]
            set_aside += [column for column, gone in zip(self.columns, spent, strict=True) if gone]
            self._drop(np.array([False] * self._first + spent))
            stop.tell(f"diving at {relaxed.cost:,.0f}, {fractions:,} fractions left")
            self.generate(stop, rounds=rounds)
            if self.relaxed and self.relaxed.values[self._first_artificial : self._first].sum() > WHOLE:
                self.generate(replace(stop, seconds=None), rounds=3 * rounds)  # a row left short would void the dive
        program.bound(np.flatnonzero(program.lower), lower=0)
        self._closed[:], self.relaxed = False, None
        self.add(set_aside)

    def _fix(self, values: Vector, pace: float, room: Vector) -> int:
        """Round up the largest fractions that fit beside what is fixed. Returns how many there were; 0 if none fits.

        `room` is what the fixed columns leave of each row that has only an upper limit.
        """
        program, lower = self.program, np.array(self.program.lower)
        part = np.where(program.whole, values - np.floor(values + 1e-4), 0)
        open_, is_fixed = np.flatnonzero(part > 1e-4), False
        quota = 1 + pace * part[open_].sum()
        whole = np.flatnonzero((values >= lower + 1 - 1e-4) & program.whole & (part <= 1e-4))
        for index in [*whole, *open_[np.argsort(-part[open_], kind="stable")]]:
            column = self.columns[index - self._first] if index >= self._first else Column(0, ())
            rows, times = [row for row in column.path if self._partitioned[row]], np.ceil(values[index] - 1e-4)
            if quota < 1 and part[index] < 0.9:
                break
            uses = [(row, value * (times - lower[index])) for row, value in column.side]
            if not self._closed[rows].any() and all(amount <= room[row] + WHOLE for row, amount in uses):
                self._closed[rows], quota, is_fixed = True, quota - (part[index] > 1e-4), True
                for row, amount in uses:
                    room[row] -= amount
                program.bound([index], lower=times)
        return len(open_) * is_fixed

    def combine(self, stop: Stop, gap: float = 0, most: int | None = None, is_complete: bool = False) -> None:
        """The best plan from the columns at hand, or the `most` cheapest. If they are all, it proves a bound."""
        self.add(column for column, _ in self.best or ())
        relaxed, start = self.program.relax(), None
        if relaxed is None or stop.is_over():
            return
        among = relaxed.reduced <= self.cost - self._unit - relaxed.cost + WHOLE
        if most and most < len(among):
            among &= relaxed.reduced <= np.partition(relaxed.reduced, most)[most]
        among[self._first_artificial : self._first] = False
        if self.best is not None:
            times = defaultdict[Column, int](int)
            for column, number in self.best:
                times[column] += number
            start = np.concatenate(
                [self.others, np.zeros(self._first - self._first_artificial), [times[c] for c in self.columns]]
            )
            among |= start > 0
        if (found := self.program.branch(stop, start, gap, among)) and found.cost < INFINITY:
            self._take(found.values)
            self.bound = max(self.bound, min(found.bound, self.cost)) if is_complete else self.bound

    def branch(self, stop: Stop) -> None:
        """Best first, on whether one row follows another. Only rows that are served exactly once can be decided."""
        order, stuck = count(), INFINITY
        nodes = [(self.bound, 0, next(order), BranchingDecisions())]
        while nodes and self.rounded(nodes[0][0]) < self.cost - WHOLE and not stop.is_over():
            bound, depth, _, links = heapq.heappop(nodes)
            self._restrict(links)
            bound = max(bound, self.generate(stop))
            stop.tell(f"cost {self.cost:,.0f}, bound {bound:,.0f}, {len(nodes):,} open")
            relaxed = self.relaxed
            if relaxed is None or self.rounded(bound) >= self.cost - WHOLE:
                continue
            if link := self._most_fractional(relaxed.values[self._first :]):
                for child in links._replace(forced=(*links.forced, link)), links._replace(banned=(*links.banned, link)):
                    heapq.heappush(nodes, (self.rounded(bound), depth - 1, next(order), child))
                continue
            if not self._take(relaxed.values):  # the paths are settled, and what serves each is not
                self.combine(stop)
            if self.rounded(bound) < self.cost - WHOLE:
                stuck = min(stuck, bound)
        self._restrict(BranchingDecisions())
        self.bound = max(self.bound, min(stuck, self.cost, *(node[0] for node in nodes)))

    def _restrict(self, links: BranchingDecisions) -> None:
        self._links = links
        allowed = np.array([links.allow(column.path) for column in self.columns], bool)
        self.program.bound(np.arange(self._first, len(self.program.costs)), upper=np.where(allowed, INFINITY, 0))

    def _most_fractional(self, values: Vector) -> tuple[int, int] | None:
        flows: defaultdict[tuple[int, int], float] = defaultdict(float)
        for index in np.flatnonzero(values > WHOLE):
            for link in pairwise(self.columns[index].path):
                if self._partitioned[list(link)].all():
                    flows[link] += values[index]
        split = (link for link, flow in flows.items() if 1e-4 < flow < 1 - 1e-4)
        return min(split, key=lambda link: abs(flows[link] - 0.55), default=None)

    def solve(self, stop: Stop, gap: float = 0) -> None:
        """The usual order: bound, dive, combine, and branch with whatever time is left.

        With no seconds, or nothing found when they end, a fixed number of rounds and a quick dive give a first plan.
        """
        suggested = self.cost
        if stop.seconds:
            self._search(stop, gap)
        if not stop.seconds or (self.cost == suggested and stop.is_over()):
            self.generate(untimed := replace(stop, seconds=None), gap, rounds=_FIRST_ROUNDS)
            self.dive(untimed, rounds=2, pace=0.25)

    def _search(self, stop: Stop, gap: float) -> None:
        self.generate(stop.share(0.5), gap / 4)
        if not self.is_solved(gap):
            self.dive(stop.share(0.7))
        if not self.is_solved(gap):
            self.combine(stop.share(0.3), gap)
        if not self.is_solved(gap):
            self.branch(stop)


def _reduced(column: Column, duals: Vector) -> float:
    return float(column.cost - duals[list(column.path)].sum() - sum(duals[row] * value for row, value in column.side))
