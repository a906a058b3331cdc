"""How much search a disruption gets."""

from dataclasses import replace

from ..records import NEVER, Table
from ..stop import Stop
from .board import Board, trouble

#: A pin that cannot hold has a price that no temperature should follow.
_HOTTEST = 100


def repair(board: Board, before: int, touched: int, effort: float, stop: Stop) -> None:
    """Search around what has changed: briefly, and for longer if the plan still costs much more than `before`.

    `touched` counts the jobs and resources that events have touched. `stop` may end the search sooner.
    """
    tuning = board.tuning
    work = effort * tuning.repair_work * min(touched, 100) ** 0.25
    board.anneal(replace(stop, work=work), tuning.repair)
    rounds = min(tuning.most_rounds, (board.cost - before) / (board.scale * tuning.damage * max(touched, 1)))
    if rounds >= 1:
        board.anneal(replace(stop, work=work * rounds), tuning.repair)
    if 0 < len(rows := board.open_rows()) <= tuning.few_tasks:
        _melt(board, rows, replace(stop, work=effort * tuning.melting_work))


def _melt(board: Board, rows: Table, stop: Stop) -> None:
    """Where staff are short, the way to a better plan leads over delays that cost far more than any change.

    Only a search as hot as those gets there, and it has time to cool again only if the tasks are few.
    """
    tables = board.tables
    if (mean := trouble(tables, tables.tasks[rows]).mean() / board.scale) >= board.tuning.dear:
        board.focus_on(NEVER)
        heat = min(board.tuning.melting_heat * mean, _HOTTEST)
        board.anneal(stop, replace(board.tuning.repair, heat=heat, cold=heat / 50))
