"""A plan as a scenario carries it, for the first revision to start from."""

from typing import Any

from .counters import Stay
from .minutes import minute, moment
from .plan import Amendment, Placement, Plan
from .preparation import DraftBreak, DraftTask
from .scenario import Scenario


def read_draft(scenario: Scenario) -> Amendment:
    """Its placements have neither a length nor a place: those are the tasks' own."""
    draft = Amendment(breaks={(rest.shift, rest.index): minute(rest.start) for rest in scenario.draft_breaks})
    for entry in scenario.draft_tasks:
        staff = Placement.seats(entry.staff)
        draft.placements[entry.task] = Placement(minute(entry.start), minute(entry.start), "", staff, entry.vehicle)
    draft.counters = {entry.flight: Stay(minute(entry.start), tuple(entry.runs)) for entry in scenario.draft_counters}
    return draft


def write_draft(plan: Plan, zone: str) -> dict[str, Any]:
    """The fields of a scenario."""
    tasks = [
        DraftTask(task=task, start=moment(placement.start, zone), staff=placement.teams(), vehicle=placement.vehicle)
        for task, placement in sorted(plan.placements.items(), key=lambda entry: (entry[1].start, entry[0]))
    ]
    breaks = [
        DraftBreak(shift=key[0], index=key[1], start=moment(start, zone)) for key, start in sorted(plan.breaks.items())
    ]
    return {"draft_tasks": tasks, "draft_breaks": breaks}
