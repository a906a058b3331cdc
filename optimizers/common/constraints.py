"""CP-SAT under the stop rule. It is slow to import, so import this module late."""

from threading import Event, Thread
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from .stop import Stop

Constraints = cp_model.CpModel
Domain = cp_model.Domain


class Answer(NamedTuple):
    #: The solver, to read values from; or None if it found no solution.
    solver: Any
    #: Whether the solution is the best, or there is none.
    is_proven: bool
    bound: float


def satisfy(model: Any, stop: Stop, work: float | None, seed: int, **parameters: object) -> Answer:
    """Solve on one thread, for at most `work` of CP-SAT's deterministic seconds."""
    solver, done = cp_model.CpSolver(), Event()
    limits = {"max_deterministic_time": work, "max_time_in_seconds": stop.seconds_left()}
    # Ctrl-C is the program's to answer.
    usual = {"catch_sigint_signal": False, "num_workers": 1, "random_seed": seed % 2**31}
    for name, value in (usual | limits | parameters).items():
        if value is not None:
            setattr(solver.parameters, name, value)

    def watch() -> None:
        while not done.wait(0.1):
            if stop.cancelled():
                solver.stop_search()

    Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(model)
    finally:
        done.set()
    is_found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    is_proven = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return Answer(solver if is_found else None, is_proven, solver.best_objective_bound)
