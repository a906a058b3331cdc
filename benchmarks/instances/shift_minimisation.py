"""smptsp: cover tasks at fixed times with as few qualified workers as possible."""

import math
import random
from itertools import pairwise

import numpy as np

from offblock.optimizers.common.columns import Column, PricingResult
from offblock.optimizers.common.covering import Covering
from offblock.optimizers.common.jit import Array, standalone
from offblock.optimizers.common.stop import Stop

from .search import require

#: What a task costs while nobody has it, beside 1 for a worker.
_UNCOVERED = 4


def solve(text: str, seconds: float, seed: int) -> tuple[int, int]:
    stop = Stop(seconds=seconds)
    lines = [line.replace(":", " ").split() for line in text.splitlines() if line.strip() and not line.startswith("#")]
    count = int(lines[1][-1])
    spans = [(int(start), int(end)) for start, end in lines[2 : 2 + count]]
    able = [[*map(int, line[1:])] for line in lines[3 + count :]]
    holders, bound = _cover(np.array(spans), able, stop, random.Random(seed))

    require(len(holders) == count, "not every task has a worker")
    require(all(task in able[worker] for task, worker in holders.items()), "a worker is not qualified")
    ranked = sorted((worker, spans[task]) for task, worker in holders.items())
    require(
        all(a != b or first[1] <= then[0] for (a, first), (b, then) in pairwise(ranked)), "a worker's tasks overlap"
    )
    return len(set(holders.values())), bound


@standalone
def _best_day(tasks: Array, before: Array, worth: Array) -> tuple[float, Array]:
    """Of tasks in order of their ends, of which `before[n]` end by the start of the nth."""
    best, day, at = np.zeros(len(tasks) + 1), [], len(tasks)
    for n, task in enumerate(tasks):
        best[n + 1] = max(best[n], best[before[n]] + worth[task] + 1e-6)
    while at:
        if best[at] > best[at - 1]:
            day.append(tasks[at - 1])
        at = before[at - 1] if best[at] > best[at - 1] else at - 1
    return best[-1], np.array(day[::-1], np.int64)


def _cover(spans: Array, able: list[list[int]], stop: Stop, rng: random.Random) -> tuple[dict[int, int], int]:
    """As `plan shifts --fixed` does, with a row for each worker, who has at most one day."""
    count, own = len(spans), [np.array(sorted(tasks, key=lambda task: spans[task, 1]), int) for tasks in able]
    before = [np.searchsorted(spans[tasks, 1], spans[tasks, 0], "right") for tasks in own]

    def price(duals: Array) -> PricingResult:
        columns, excess = [], 0.0
        for worker in np.flatnonzero(duals[count:] < 1e9).tolist():
            worth, day = _best_day(own[worker], before[worker], duals)
            if (reduced := 1 + duals[count + worker] - worth) < 0:
                columns.append(Column(1, tuple(day.tolist()), ((count + worker, -1),), worker))
                excess += reduced
        return PricingResult(
            columns + [Column(_UNCOVERED, (n,)) for n in np.flatnonzero(duals[:count] > 3).tolist()], excess
        )

    covering = Covering(np.ones(count), price, 2 * _UNCOVERED, sides=[-1] * len(able))
    covering.generate(stop.share(0.3), 0.0005)
    bound, plan = math.ceil(covering.bound - 1e-6), [Column(_UNCOVERED, (n,)) for n in range(count)]
    plan = covering.part().dive(stop.share(0.6), 0.04, 10) or plan
    while sum(column.cost for column in plan) > bound and not stop.is_over():
        plan = covering.redo(plan, rng.randint(10, 120), stop, 10, rng)
    return {task: column.label for column in plan if column.side for task in column.path}, bound
