"""Linear and integer programs: HiGHS behind a few typed methods, with the stop rule and named rules."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from ...models.common.outcome import Impossible, Unsolved
from .stop import Stop

INFINITY = math.inf
#: A value this near to a whole number is one.
WHOLE = 1e-6

Vector = NDArray[Any]
Terms = Iterable[tuple[int, float]]

_STATUS = highspy.HighsModelStatus
_PRIMAL, _DUAL = 4, 1
#: Seconds of branching for a first plan when a dive has found none, and for each test of a rule in a conflict.
_RESCUE, _PROBE = 60, 5


class Relaxation(NamedTuple):
    cost: float
    values: Vector
    duals: Vector
    reduced: Vector


class Solution(NamedTuple):
    cost: float
    values: Vector
    bound: float


def out_of_time() -> Unsolved:
    return Unsolved("no plan was found in the time allowed; give it more seconds")


class Program:
    """A minimisation that can be added to and solved again from its last basis."""

    def __init__(self, seed: int = 0) -> None:
        self._highs = highspy.Highs()
        self._set(output_flag=False, threads=1, random_seed=seed % 2**31)
        self.costs: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.whole: list[bool] = []
        self.limits: list[tuple[float, float]] = []
        #: The rows that stand for each rule of the user's.
        self.rules: dict[str, list[int]] = {}
        # What has not been handed to HiGHS yet.
        self._columns: list[tuple[Sequence[int], Sequence[float]]] = []
        self._rows: list[dict[int, float]] = []
        self._has_basis = False

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def variable(
        self,
        cost: float = 0,
        upper: float = INFINITY,
        whole: bool = True,
        rows: Sequence[int] = (),
        values: Sequence[float] | None = None,
    ) -> int:
        """A variable from 0 to `upper`, with `values` (by default 1) in existing rows."""
        if len(rows) and self._rows:
            self._flush()
        self._columns.append((rows, [1.0] * len(rows) if values is None else values))
        self.costs.append(cost)
        self.lower.append(0)
        self.upper.append(upper)
        self.whole.append(whole)
        return len(self.costs) - 1

    def row(self, terms: Terms = (), lower: float = -INFINITY, upper: float = INFINITY, rule: str | None = None) -> int:
        merged: dict[int, float] = {}
        for variable, value in terms:
            merged[variable] = merged.get(variable, 0) + value
        self._rows.append(merged)
        self.limits.append((lower, upper))
        if rule:
            self.rules.setdefault(rule, []).append(len(self.limits) - 1)
        return len(self.limits) - 1

    def _flush(self) -> None:
        if count := len(self._columns):
            bounds = (np.array(vector[-count:], float) for vector in (self.costs, self.lower, self.upper))
            self._highs.addCols(count, *bounds, *_sparse(self._columns))
        if count := len(self._rows):
            lower, upper = np.array(self.limits[-count:], float).T.copy()
            self._highs.addRows(count, lower, upper, *_sparse([(list(row), list(row.values())) for row in self._rows]))
        self._columns, self._rows = [], []

    def bound(
        self,
        variables: Sequence[int] | Vector,
        lower: float | Vector | None = None,
        upper: float | Vector | None = None,
    ) -> None:
        self._flush()
        for vector, new in (self.lower, lower), (self.upper, upper):
            if new is not None:
                for variable, value in zip(variables, np.broadcast_to(new, len(variables)).tolist(), strict=True):
                    vector[variable] = value
        bounds = (np.array([vector[variable] for variable in variables], float) for vector in (self.lower, self.upper))
        self._highs.changeColsBounds(len(variables), np.asarray(variables, np.int32), *bounds)

    def reprice(self, variables: Sequence[int], costs: Sequence[float]) -> None:
        self._flush()
        for variable, cost in zip(variables, costs, strict=True):
            self.costs[variable] = cost
        self._highs.changeColsCost(len(variables), np.asarray(variables, np.int32), np.asarray(costs, float))

    def limit(self, row: int, lower: float, upper: float) -> None:
        self._flush()
        self.limits[row] = lower, upper
        self._highs.changeRowBounds(row, lower, upper)

    def delete(self, doomed: Vector) -> None:
        """Take out the variables of a mask. Later ones move up."""
        self._flush()
        self._highs.deleteCols(int(doomed.sum()), np.flatnonzero(doomed).astype(np.int32))
        for vector in self.costs, self.lower, self.upper, self.whole:
            vector[:] = [item for item, gone in zip(vector, doomed.tolist(), strict=True) if not gone]  # type: ignore[misc]

    def relax(self, stop: Stop | None = None, interior: bool = False) -> Relaxation | None:
        """The optimum with fractions allowed, or None if there is none. Raises `Unsolved` at `stop`.

        An `interior` optimum is no vertex: its values and duals lie amid all that are optimal.
        """
        has_grown = bool(self._columns) and self._has_basis and not self._rows
        self._flush()
        self._set(
            solver="ipm" if interior else "simplex",
            run_crossover="off",
            simplex_strategy=_PRIMAL if has_grown else _DUAL,
        )
        status = _run(self._highs, stop)
        if status not in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kModelEmpty) and not (stop and stop.is_over()):
            self._highs.clearSolver()  # numerical trouble, which a fresh start usually repairs
            self._set(solver="simplex", simplex_strategy=_DUAL)
            status = _run(self._highs, stop)
        self._has_basis = not interior
        if status == _STATUS.kModelEmpty:
            is_met = all(lower <= 0 <= upper for lower, upper in self.limits)
            return Relaxation(0, np.zeros(0), np.zeros(len(self.limits)), np.zeros(0)) if is_met else None
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return None
        if status != _STATUS.kOptimal:
            raise out_of_time()
        found = self._highs.getSolution()
        return Relaxation(
            self._highs.getObjectiveValue(), *map(np.array, (found.col_value, found.row_dual, found.col_dual))
        )

    def dive(self, stop: Stop) -> Solution | None:
        """Round a few variables at a time and solve again. It hurries as `stop` nears, and may find nothing."""
        lower, upper, whole = np.array(self.lower, float), np.array(self.upper, float), np.array(self.whole)
        relaxed = root = self.relax()
        try:
            while relaxed and root:
                part = relaxed.values - np.floor(relaxed.values + WHOLE)
                if not len(open_ := np.flatnonzero(whole & (part > WHOLE))):
                    return Solution(relaxed.cost, np.where(whole, relaxed.values.round(), relaxed.values), root.cost)
                chosen = open_[
                    np.argsort(-part[open_], kind="stable")[
                        : 1 + len(open_) // (60 if stop.progress(0) < 0.4 else 15 if stop.progress(0) < 0.8 else 3)
                    ]
                ]
                before, above = np.array(self.lower, float)[chosen], np.ceil(relaxed.values[chosen])
                self.bound(chosen, lower=above)
                if (relaxed := self.relax()) is None:
                    self.bound(chosen, lower=before)
                    self.bound(chosen[:1], upper=above[:1] - 1)
                    relaxed = self.relax()
            return None
        finally:
            self.bound(np.arange(len(lower)), lower, upper)

    def branch(
        self, stop: Stop, start: Vector | None = None, gap: float = 0, among: Vector | None = None
    ) -> Solution | None:
        """Branch and cut until within `gap` of the bound. A solution with no values says that none exists.

        With `among`, a mask, all other variables stay at their lower bound.
        """
        self._flush()
        model, solver = self._highs.getLp(), highspy.Highs()
        model.integrality_ = [
            highspy.HighsVarType.kInteger if is_whole else highspy.HighsVarType.kContinuous for is_whole in self.whole
        ]
        if among is not None:
            model.col_upper_ = np.where(among, self.upper, self.lower)
        for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": gap}.items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        if start is not None:
            solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), np.asarray(start, float))
        solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.cancelled()))
        if _run(solver, stop) in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Solution(INFINITY, np.zeros(0), INFINITY)
        info = solver.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        values, cost = np.array(solver.getSolution().col_value), info.objective_function_value
        return Solution(
            cost, np.where(self.whole, values.round(), values), info.mip_dual_bound if any(self.whole) else cost
        )

    def solve(self, stop: Stop, gap: float = 0) -> Solution:
        """Dive, then branch for as long as `stop` has seconds. Raises `Impossible` with the rules in conflict."""
        if (root := self.relax()) is None:
            raise Impossible(self.conflict(stop))
        best = self.dive(stop)
        if best is None or (
            stop.seconds_left() and not stop.is_over() and best.cost - root.cost > gap * best.cost + WHOLE
        ):
            found = self.branch(stop if best or stop.seconds else Stop(seconds=_RESCUE), best and best.values, gap)
            if found and found.cost == INFINITY and not best:
                raise Impossible(self.conflict(stop))
            if found and (best is None or found.cost <= best.cost + WHOLE):
                best = found._replace(bound=max(found.bound, root.cost))
        if best is None:
            raise out_of_time()
        return best

    def conflict(self, stop: Stop) -> list[str]:
        """Rules that cannot hold together: each is lifted in turn, and stays lifted if the rest still fail."""
        limits, needed, is_fractional = list(self.limits), [], self.relax() is None
        for rule, rows in self.rules.items():
            for row in rows:
                self.limit(row, -INFINITY, INFINITY)
            found = (
                self.relax() if is_fractional else self.branch(Stop(seconds=_PROBE, cancelled=stop.cancelled), gap=1)
            )
            if found is not None if is_fractional else not (found and found.cost == INFINITY):
                needed.append(rule)
                for row in rows:
                    self.limit(row, *limits[row])
        return needed


def _run(highs: Any, stop: Stop | None) -> Any:
    left = stop.seconds_left() if stop else None
    if stop and stop.cancelled():
        left = 0
    highs.setOptionValue("time_limit", INFINITY if left is None else highs.getRunTime() + left + 1e-3)
    highs.run()
    return highs.getModelStatus()


def _sparse(lines: Sequence[tuple[Sequence[int], Sequence[float]]]) -> tuple[int, Vector, Vector, Vector]:
    starts = np.cumsum([0, *(len(indices) for indices, _ in lines)], dtype=np.int32)
    indices = np.fromiter((index for line, _ in lines for index in line), np.int32, starts[-1])
    values = np.fromiter((value for _, line in lines for value in line), float, starts[-1])
    return len(indices), starts[:-1], indices, values
