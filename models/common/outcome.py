"""What a planning step or a checker gives back."""

from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, TypeVar

from .errors import InputError
from .minutes import FOREVER

Result = TypeVar("Result")


class Impossible(InputError):
    """A request that no plan can meet. `rules` are those in conflict: without any one of them, the rest can be met."""

    def __init__(self, rules: list[str], remedy: str = "relax one of them") -> None:
        together = "these cannot all hold: " if len(rules) > 1 else "this cannot hold: "
        super().__init__(f"{together}{'; '.join(rules)}. Remedy: {remedy}")
        self.rules = rules


class Unsolved(RuntimeError):
    """The search has no plan that passes the checker, though one may exist."""


@dataclass(frozen=True)
class Figure:
    """A figure of a plan, with a value that no plan can be below, where one is known."""

    name: str
    value: float
    bound: float | None = None
    #: Whether it was minimised after the first figure.
    is_minimised: bool = False

    @property
    def gap(self) -> float | None:
        """The share of the value that might yet be saved."""
        return None if self.bound is None else max(0.0, self.value - self.bound) / max(abs(self.value), 1e-9)


@dataclass(frozen=True)
class Planned(Generic[Result]):
    """A verified result. The first of its figures is what was minimised.

    Each figure has a `name` and a `value`. Where one is known, it has a `bound` below which no plan can lie, and the
    `gap` to that as a share of the value.
    """

    result: Result
    figures: list[Figure]
    notes: list[str] = field(default_factory=list)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """Optimal only if every figure that was minimised has reached its bound."""
        gaps = [figure.gap for number, figure in enumerate(self.figures) if not number or figure.is_minimised]
        return "optimal" if all(gap is not None and gap < 1e-7 for gap in gaps) else "feasible"


def verified(faults: list[str]) -> None:
    if faults:
        raise Unsolved(f"the plan breaks a rule, so it is not given out ({faults[0]}); please report it")


class Fault(NamedTuple):
    """A broken rule, under the name that the docs give it."""

    rule: str
    #: The task, leg or shift at fault.
    subject: str
    text: str
    #: For a leg: the departure at which the rule would hold, if waiting helps.
    wait: int = FOREVER

    def __str__(self) -> str:
        return f"{self.rule}: {self.subject} {self.text}"
