"""The search's own settings. docs/benchmarks.md shows what each is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Prices and temperatures are multiples of a scenario's own weights, so they carry over between currencies."""

    #: Shares of the steps for each of `kernel.ruin.OPERATORS`.
    operators: tuple[float, ...] = (3, 3, 2, 1, 0.5, 0.5)
    #: The most resources that a step considers for a seat, and about the most seats that it empties.
    breadth: int = 64
    depth: int = 6
    #: The expected cost, in near changes, of two jobs with no slack between them in one route...
    risk: float = 0.3
    #: ...and the minutes of slack over which that falls by a factor of e.
    risk_minutes: float = 45
    #: Added to the price of a far change, in near changes: work that is hours away will be planned again anyway.
    reluctance: float = 0.05
    #: The price of putting a break off by an hour, in near changes: one taken early is out of the way.
    break_haste: float = 0.05
    #: The first and last temperature, in near changes.
    heat: float = 0.4
    cold: float = 0.02
    #: Units of work at effort 1: for each task of a first plan, for a repair, and for each task in a window.
    first_work: float = 15_000
    repair_work: float = 150_000
    window_work: float = 5_000
    #: CP-SAT's deterministic seconds for one hard part of a window, and the most parts.
    exact_seconds: float = 0.05
    exact_parts: int = 2
    window_heat: float = 0.1
    first_heat: float = 0.25

    @staticmethod
    def counted(tasks: int) -> float:
        """The tasks that a budget pays for: all up to a large station's, and ever fewer of the rest."""
        return float(min(tasks, (2500 * tasks) ** 0.5))
