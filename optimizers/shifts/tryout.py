"""Tries rosters out with the station search, on a day on which nothing may be late and nobody may work overtime."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...models.day import Day, Impact
from ...models.minutes import FOREVER
from ...models.plan import Amendment
from ...models.roster import Resource
from ...models.scenario import Costs, Scenario, Shift, Vehicle
from ...models.tasks import Task
from ..linear import Vector
from ..station.board import Board
from ..station.tuning import Style, Tuning
from ..stop import Stop
from .workload import Workload

#: Leaving a task out costs as much as an hour's travel: little enough that annealing trades one such task for another.
_COSTS = Costs(
    uncovered=30, delay=0, overtime=0, standby=0, travel=1, change_near=0, change_far=0, overlap=1, handover=1
)
_COVER = Style(heat=6, cold=2, draws=30, depth=8, operators=(2, 3, 2, 1, 0.5, 2))
_TIDY = Style(heat=1.5, cold=0.1)


class Tryout:
    def __init__(
        self,
        workload: Workload,
        roster: Iterable[Shift | Vehicle],
        seed: int,
        draft: Amendment | None = None,
        spread: bool = False,
    ) -> None:
        """`spread` prefers routes with slack to short ones."""
        self.workload, self._seed, self._attempts = workload, seed, 0
        self.day = day = _strict_day(workload)
        day.draft = draft or Amendment()
        for source in roster:
            day.enrol(_resource(source))
        tuning = replace(Tuning().plain(), risk=8 * spread, risk_minutes=20)
        self._board = Board(day, tuning)
        self._board.seed(seed)
        day.draft = Amendment()
        #: The tasks that the last attempt that failed left uncovered.
        self.missed: list[Task] = []

    def search(self, work: float, stop: Stop, tidy: bool = False) -> None:
        """Search the whole day for this much `work` a task; unless `tidy`, only until all are covered."""
        board = self._board
        board.focus_on(FOREVER)
        self._anneal(replace(stop, work=work * len(self.workload.tasks)), tidy)
        self._keep()

    def _anneal(self, stop: Stop, tidy: bool = False) -> None:
        board = self._board
        board.anneal(
            stop if tidy else replace(stop, cancelled=lambda: stop.cancelled() or not board.count_uncovered()),
            _TIDY if tidy else _COVER,
        )

    def _keep(self) -> None:
        self.day.amend(self._board.amendment(self.day))
        self._board.publish()

    def attempt(self, leaving: Sequence[str], joining: Sequence[Shift | Vehicle], work: float, stop: Stop) -> bool:
        """Change the roster, and keep the change if no more tasks are uncovered than were.

        A shift that joins under the name of one on the roster replaces it, and keeps what it can of its tasks.
        """
        day, saved = self.day, self._board.copy()
        names = [*leaving, *(source.id for source in joining)]
        before, breaks = (
            {name: copy.copy(day.roster[name]) for name in names if name in day.roster},
            dict(day.plan.breaks),
        )
        for name in leaving:
            day.roster[name].away = [(-FOREVER, FOREVER)]
        for source in joining:
            if source.id in day.roster:
                day.roster.remove(day.roster[source.id])
            day.enrol(_resource(source))
            for number in range(3):
                day.plan.breaks.pop((source.id, number), None)
        self._attempts += 1
        self._board.seed(self._seed, self._attempts)
        self._board.sync(day, Impact(resources=set(names)))
        if self._board.count_uncovered() > len(day.uncovered) or day.uncovered:
            self._anneal(replace(stop, work=work))
        if self._board.count_uncovered() <= len(day.uncovered):
            self._keep()
            return True
        self.missed = self._board.uncovered()
        self._board, day.plan.breaks = saved, breaks
        for name in names:
            day.roster.remove(day.roster[name])
        for resource in before.values():
            day.enrol(resource)
        return False

    def starts(self) -> Vector:
        placements, tasks = self.day.plan.placements, self.workload.tasks
        return np.array(
            [
                placements[task.id].start if task.id in placements else self.workload.earliest[n]
                for n, task in enumerate(tasks)
            ]
        )

    def draft(self) -> Amendment:
        return Amendment(dict(self.day.plan.placements), dict(self.day.plan.breaks))


def _resource(source: Shift | Vehicle) -> Resource:
    return Resource.of(source.model_copy(update={"max_overtime": 0}) if isinstance(source, Shift) else source)


def _strict_day(workload: Workload) -> Day:
    """The workload's tasks in its own windows, with nobody to do them."""
    source = workload.day
    scenario: Scenario = source.scenario.model_copy(
        update={"costs": _COSTS, "rules": source.rules.model_copy(update={"min_rest": 0})}
    )
    day = Day(scenario)
    day.now = workload.origin - 2 * 24 * 60
    windows = dict(
        zip(workload.index, zip(workload.earliest.tolist(), workload.latest.tolist(), strict=True), strict=True)
    )
    for name, job in source.jobs.items():
        tasks = [task for task in source.tasks_of[name] if task.wanted]
        day.set_job(job, [_strict_task(task, *windows[task.id]) for task in tasks])
    return day


def _strict_task(task: Task, earliest: int, latest: int) -> Task:
    """Large tasks get a priority, so that those left over are the small ones, for which room is soonest found."""
    size = task.minutes * (sum(task.work.staff.values()) + bool(task.work.vehicle))
    work = task.work.model_copy(update={"priority": min(100, 1 + size // 10)})
    return replace(task, work=work, earliest=earliest, due=latest, last=latest)
