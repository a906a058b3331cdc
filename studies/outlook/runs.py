"""A roster played through many draws of a day."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ...optimizers.common.jit import Array
from ...optimizers.station.list_scheduling import NONE, work_day
from .coming_day import ComingDay, Staffing
from .draws import Draw
from .records import Estimate, Figures, Range

#: A shortage counts once it makes a task so many minutes late.
NOTICEABLE = 3
_IN_A_BATCH = 10


class Run(NamedTuple):
    #: Of delay, undone work, overtime and call-ins.
    cost: float
    #: The part of that which is for delay and undone work.
    late_cost: float
    #: By job: the minutes that the quick rule holds its departure. `delay` is their sum, corrected.
    delays: Array
    delay: float
    held: float
    uncovered: float
    overtime: float
    #: By resource.
    called: Array
    #: For each task that a lack of people or vehicles made late or left undone: the pool, when, and what it cost.
    short_pools: Array
    short_times: Array
    short_costs: Array


def run(day: ComingDay, staffing: Staffing, draw: Draw) -> Run:
    costs, luck = day.state.costs, draw.luck
    prices = np.array([costs.overtime, costs.standby, day.state.rules.max_late])
    worked = work_day(day.work, staffing.crew, luck, draw.away(staffing), prices)
    is_done = worked.start != NONE
    is_undone = ~is_done & (luck.real_minutes > 0)
    lateness = (np.where(day.is_due_by_end, worked.end - day.work.minutes, worked.start) - luck.due) * is_done
    delays, priced = np.zeros((2, len(day.jobs)), np.int64)
    late = np.flatnonzero(lateness > 0)
    np.maximum.at(delays, day.job_of[late], (lateness * day.holds)[late])
    np.maximum.at(priced, day.job_of[late], (lateness * day.is_priced)[late])
    called, overtime = (
        worked.is_used & staffing.crew.is_standby,
        max(0, float(worked.overtime.sum()) + draw.added_overtime),
    )
    for_undone = costs.uncovered * day.priority * is_undone
    for_delay = priced * (day.rate + day.growth * priced)
    late_cost = draw.for_delay * float(for_delay.sum() + for_undone.sum())
    short = np.flatnonzero((worked.waited_for != NONE) & (is_undone | (priced[day.job_of] >= NOTICEABLE)))
    return Run(
        cost=late_cost + costs.overtime * overtime + costs.standby * int(called.sum()),
        late_cost=late_cost,
        delays=delays,
        delay=draw.for_delay * float(delays.sum()),
        held=min(draw.for_delay * int(np.count_nonzero(delays)), len(delays)),
        uncovered=draw.for_delay * float(is_undone.sum()),
        overtime=overtime,
        called=called,
        short_pools=worked.waited_for[short],
        short_times=luck.due[short],
        short_costs=for_undone[short] + for_delay[day.job_of[short]],
    )


class Player:
    """Plays draws on all cores. The work is compiled code, which threads can share."""

    def __init__(self, day: ComingDay, pool: Executor) -> None:
        self._day, self._pool = day, pool

    def play(self, staffing: Staffing, draws: Sequence[Draw]) -> list[Run]:
        batches = [draws[first : first + _IN_A_BATCH] for first in range(0, len(draws), _IN_A_BATCH)]
        done = self._pool.map(lambda batch: [run(self._day, staffing, draw) for draw in batch], batches)
        return [own for batch in done for own in batch]


def costs_of(runs: Sequence[Run]) -> Array:
    return np.array([own.cost for own in runs], float)


def estimate(values: Array) -> Estimate:
    mean, margin = float(values.mean()), 1.96 * float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean=round(mean), low=round(mean - margin), high=round(mean + margin))


def figures(runs: Sequence[Run], staffing: Staffing) -> Figures:
    def over(values: Sequence[float]) -> Range:
        low, high = np.quantile(values, [0.1, 0.9], method="nearest")
        return Range(mean=round(float(np.mean(values)), 1), low=round(low), high=round(high))

    return Figures(
        cost=over([own.cost for own in runs]),
        delay=over([own.delay for own in runs]),
        held=over([own.held for own in runs]),
        uncovered=over([own.uncovered for own in runs]),
        overtime=over([own.overtime for own in runs]),
        call_ins=over([own.called.sum() for own in runs]),
        rostered_hours=round(staffing.hours(is_standby=False), 1),
    )
