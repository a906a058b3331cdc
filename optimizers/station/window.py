"""Reoptimising the coming hours as a whole, on a copy of the board."""

import random
from dataclasses import replace

import numpy as np

from ..stop import Stop
from .board import Board, still_open, trouble


class Window:
    """A search that may run in another thread while the board that it came from takes in events."""

    def __init__(self, board: Board, now: int, until: int, effort: float, seed: int) -> None:
        self._source, self._board = board, board.copy()
        self._now, self._until, self._effort, self._seed = now, until, effort, seed
        self._proposal: list[int] = []

    def solve(self, stop: Stop) -> None:
        """Anneal, then solve the hardest parts exactly. The work is the window's own; `stop` may end it sooner."""
        board, tuning = self._board, self._board.tuning
        board.advance(self._now)
        board.seed(self._seed)
        size = board.focus_on(self._until)
        board.anneal(replace(stop, work=self._effort * tuning.window_work * tuning.counted(size, 600)), tuning.window)
        chance = random.Random(self._seed)
        for row in self._hardest()[: round(tuning.exact_parts * self._effort**0.5)]:
            if stop.progress(0) < 1:
                self._solve_exactly(row, chance, stop)
        self._proposal = board.changed_rows()

    def _hardest(self) -> list[int]:
        """The tasks that are uncovered or delay their job, dearest first and one to a job."""
        tables = self._board.tables
        rows = tables.focus[: tables.state["focus"][0]]
        tasks = tables.tasks[rows]
        cost = trouble(tables, tasks)
        hard = still_open(tasks, self._now) & (tasks["place"] >= 0) & ((tasks["late"] > 0) | (tasks["filled"] == 0))
        hardest: dict[int, int] = {}
        for index in np.argsort(-cost, kind="stable"):
            if hard[index]:
                hardest.setdefault(int(tasks["job"][index]), int(rows[index]))
        return list(hardest.values())

    def _solve_exactly(self, row: int, chance: random.Random, stop: Stop) -> None:
        from . import exact  # OR-Tools is slow to import, and a calm day never needs it

        board = self._board
        part = exact.Part(board).around(row, board.tuning.exact_tasks, chance)
        work = board.tuning.exact_seconds * self._effort**0.5
        if part.rows and (
            found := exact.solve(part, work=work, seconds=stop.seconds_left(), seed=chance.getrandbits(30))
        ):
            board.adopt(found.rows, found.starts, found.holders)

    def carry_over(self, board: Board, now: int) -> bool:
        """Lay the result over a board that has moved on. It is kept only if it is still better."""
        if board is not self._source:
            return False
        mine, theirs, tasks = self._board.loader.subjects, board.loader.subjects, board.loader.tasks.rows
        # A row that an event has written anew is another task now, whatever its name.
        rows = [
            row
            for row in self._proposal
            if theirs[row] is mine[row] and tasks["wanted"][row] and tasks["published"][row] >= now
        ]
        starts = self._board.loader.tasks.rows["start"][rows].tolist()
        return bool(rows) and board.adopt(rows, starts, [self._board.holders(row) for row in rows])
