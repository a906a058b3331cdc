"""The steps of planning ahead, by name. Solvers are imported late, since a live station needs none of them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..models.errors import FieldError, unknown
from ..models.outcome import Planned
from ..models.scenario import Scenario
from ..models.staffing.rules import Staffing
from ..models.timetable.rules import Operating, Workload
from ..models.timetable.trips import Timetable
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


def run_timetable_step(
    step: str, timetable: Timetable, rules: Operating, stop: Stop, seed: int, **options: Any
) -> Planned[Timetable]:
    from ..feeds.schedules.timetables import read_duty_rules
    from ..optimizers.timetable import steps

    stop = stop if stop.seconds else Stop(cancelled=stop.cancelled, tell=stop.tell)
    if step in ("vehicles", "runs"):
        return (
            steps.plan_vehicles(timetable, rules, stop)
            if step == "vehicles"
            else steps.plan_runs(timetable, rules, stop, **options)
        )
    if step not in ("pairings", "lines"):
        raise unknown("step", step, "step for a timetable", ["vehicles", "runs", "pairings", "lines"])
    return (steps.plan_pairings if step == "pairings" else steps.plan_lines)(
        timetable, rules, read_duty_rules(rules.crews.duty_rules), stop, seed
    )


def plan(
    step: str,
    given: Scenario | Timetable | Sequence[int],
    rules: Mapping[str, Any] | None = None,
    *,
    seconds: float = 30,
    seed: int = 0,
    **options: Any,
) -> Planned[Any]:
    """Run one step of `offblock plan`. `rules` are the fields of its rules file. `pilot` is given its jobs' hours."""
    stop = Stop(seconds=seconds)
    if isinstance(given, Scenario):
        return run_step(step, given, Staffing.parse(rules or {}), stop, seed, **options)
    if isinstance(given, Timetable):
        return run_timetable_step(step, given, Operating.parse(rules or {}), stop, seed, **options)
    if step != "pilot":
        raise FieldError("step", step, "give it a Scenario or a Timetable; only `pilot` takes a list of hours")
    from ..optimizers.timetable.steps import plan_pilot

    return plan_pilot(given, Operating.parse(rules or {}).crews.workload or Workload(), stop)
