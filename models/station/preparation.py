"""The part of a scenario that planning ahead writes: demand, rosters, and drafts of the first plan."""

from typing import Annotated

from pydantic import Field

from ..common.fields import MAX_FLIGHTS, MAX_HORIZON, MAX_RESOURCES, MAX_STANDARDS, MAX_TASKS, Instant, Name, Written


class Curve(Written):
    """The people needed with one qualification, in equal steps."""

    qualification: Name
    start: Instant
    step: Annotated[int, Field(ge=1, le=24 * 60)] = 1
    people: Annotated[list[Annotated[int, Field(ge=0, le=MAX_RESOURCES)]], Field(max_length=MAX_HORIZON)]


class DraftTask(Written):
    task: Name
    start: Instant
    staff: dict[Name, list[Name]] = {}
    vehicle: Name | None = None


class DraftBreak(Written):
    shift: Name
    index: int
    start: Instant


class DraftCounters(Written):
    flight: Name
    start: Instant
    #: For each period: the position in the hall of the first counter, and how many.
    runs: list[tuple[int, int]]


class CyclicRoster(Written):
    """Each week is seven days from Monday: a shift type and its start, or null for a day off."""

    qualifications: list[Name]
    weeks: list[list[Name | None]]


class Preparation(Written):
    """What the planning steps hand on. The first plan starts from as much of the drafts as still fits."""

    #: How many people of each qualification are needed through the day.
    demand_curves: Annotated[list[Curve], Field(max_length=MAX_STANDARDS)] = []
    #: Where the parts come from, under `recorded`, `simulated` and `assumed`.
    import_notes: dict[str, list[str]] = {}
    #: The rosters from which the shifts were made.
    cyclic_rosters: list[CyclicRoster] = []
    #: Assignments for the plan to start from.
    draft_tasks: Annotated[list[DraftTask], Field(max_length=MAX_TASKS)] = []
    #: Check-in counters for the plan to start from.
    draft_counters: Annotated[list[DraftCounters], Field(max_length=MAX_FLIGHTS)] = []
    #: Times of breaks for the plan to start from.
    draft_breaks: Annotated[list[DraftBreak], Field(max_length=3 * MAX_RESOURCES)] = []
