"""How much search a disruption gets."""

from dataclasses import replace

from ..stop import Stop
from .board import Board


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
