"""The steps of planning ahead, by name. Solvers are imported late, since a live station needs none of them."""

from collections.abc import Mapping
from typing import Any

from ..models.errors import unknown
from ..models.outcome import Planned
from ..models.scenario import Scenario
from ..models.staffing.rules import Staffing
from ..optimizers.stop import Stop


def run_step(
    step: str, scenario: Scenario, rules: Staffing, stop: Stop, seed: int, **options: Any
) -> Planned[Scenario]:
    from ..optimizers.counters.steps import plan_counters
    from ..optimizers.shifts import steps

    known: dict[str, Any] = {
        "counters": plan_counters,
        "demand": steps.plan_demand,
        "cover": steps.plan_cover,
        "shifts": steps.plan_shifts,
        "roster": steps.plan_roster,
        "staff": steps.plan_staff,
    }
    if step not in known:
        raise unknown("step", step, "step of planning", known)
    planned: Planned[Scenario] = known[step](
        scenario, rules, stop if stop.seconds else Stop(cancelled=stop.cancelled, tell=stop.tell), seed, **options
    )
    return planned


def plan(
    step: str,
    scenario: Scenario,
    rules: Mapping[str, Any] | None = None,
    *,
    seconds: float = 30,
    seed: int = 0,
    **options: Any,
) -> Planned[Scenario]:
    """Run one step of `offblock plan`. `rules` are the fields of its rules file."""
    return run_step(step, scenario, Staffing.parse(rules or {}), Stop(seconds=seconds), seed, **options)
