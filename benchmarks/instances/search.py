"""What the adapters share: a day made of bare tasks, and the station search on it."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from offblock.models.day import Day
from offblock.models.minutes import moment
from offblock.models.roster import Resource
from offblock.models.scenario import Costs, Scenario, Shift, StandaloneTask, Travel
from offblock.models.tasks import After, Job, Task
from offblock.optimizers.station.board import Board
from offblock.optimizers.station.tuning import Style, Tuning
from offblock.optimizers.stop import Stop

THREADS = 2
_ZERO = moment(0, "UTC")


class Invalid(RuntimeError):
    """The search found no solution, or one that the instance does not allow."""


def require(holds: object, what: str) -> None:
    if not holds:
        raise Invalid(f"no valid solution: {what}")


class Problem:
    """A day that starts at minute 0, in the instance's own unit of time. Location 0 is the base.

    All tasks belong to one job, so `delay` prices the largest lateness. Nothing is validated, since an
    instance's numbers need not be within a real station's limits.
    """

    def __init__(self, travel: Sequence[Sequence[int]], /, **costs: int) -> None:
        places = Travel.model_construct(
            locations=[str(n) for n in range(len(travel))], minutes=[list(row) for row in travel]
        )
        prices = Costs.model_construct(**{"change_near": 0, "delay": 0, **costs})  # type: ignore[arg-type]
        self.day = Day(
            Scenario.model_construct(format=1, station="-", timezone="UTC", start=_ZERO, travel=places, costs=prices)
        )
        self.tasks: list[Task] = []

    def worker(self, skills: Sequence[str], end: int, standby: bool = False) -> None:
        name = str(len(self.day.roster))
        fields: dict[str, Any] = {"id": name, "staff": name, "start": _ZERO, "end": moment(end, "UTC"), "base": "0"}
        self.day.enrol(Resource.of(Shift.model_construct(qualifications=list(skills), standby=standby, **fields)))

    def task(
        self, name: str, place: int, minutes: int, window: tuple[int, int, int], after: After | None = None, **work: Any
    ) -> None:
        needs = StandaloneTask.model_construct(minutes=minutes, **work)
        self.tasks.append(Task(name, "all", name, needs, str(place), minutes, *window, (after,) if after else ()))

    def board(self) -> Board:
        self.day.set_job(Job(StandaloneTask.model_construct(id="all"), "0"), self.tasks)  # type: ignore[call-arg]
        return Board(self.day, Tuning().plain())

    def routes(self, board: Board) -> list[list[tuple[str, str]]]:
        """For each worker, (task, skill) in order."""
        day = self.day.copy()
        day.amend(board.amendment(day))
        require(not day.uncovered, f"{len(day.uncovered)} tasks are left out")
        return [[(task, placement.role(name) or "") for task, placement in day.plan.route(name)] for name in day.roster]

    def solve(self, style: Style, seconds: float, seed: int) -> list[list[tuple[str, str]]]:
        """The best of independent runs on each core. Small instances get many short ones."""
        until, start = time.perf_counter() + seconds, self.board()
        runs = max(1, int(seconds * 2500 / len(self.tasks) ** 2))

        def search(thread: int) -> Board:
            best = start
            for run in range(runs):
                board = start.copy()
                board.seed(seed, thread, run)
                board.anneal(Stop(seconds=(until - time.perf_counter()) / (runs - run)), style)
                best = min(best, board, key=lambda candidate: candidate.cost)
            return best

        with ThreadPoolExecutor(THREADS) as pool:
            return self.routes(min(pool.map(search, range(THREADS)), key=lambda board: board.cost))


def routing(travel: Sequence[Sequence[int]]) -> Style:
    """Settings for a problem whose cost is mostly travel: temperatures follow the usual length of a leg."""
    legs = sorted(leg for row in travel for leg in row)
    usual = legs[len(legs) // 2]
    return Style(
        heat=0.4 * usual,
        cold=0.01 * usual,
        draws=2,
        rivals=8,
        depth=12,
        operators=(6, 1, 1, 1, 0.2, 1),
    )


def earliest_starts(
    routes: Sequence[Sequence[int]], opens: Sequence[float], lags: Sequence[tuple[int, int, float]]
) -> list[float]:
    """The least starts, given that `b` starts at least `lag` after `a` for each (a, b, lag)."""
    require(sorted(visit for route in routes for visit in route) == list(range(len(opens))), "a visit is not made once")
    starts = list(opens)
    for _ in range(len(opens) + 1):
        late = [(b, starts[a] + lag) for a, b, lag in lags if starts[a] + lag > starts[b] + 1e-9]
        if not late:
            return starts
        for visit, start in late:
            starts[visit] = max(starts[visit], start)
    raise Invalid("no valid solution: visits wait for each other")
