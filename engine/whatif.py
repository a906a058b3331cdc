"""Questions about a plan that change nothing."""

from collections.abc import Iterable
from typing import TypeVar

from ..models.common.costs import Cost
from ..models.common.errors import FieldError, unknown
from ..models.common.events import Event
from ..models.common.fields import Model, Omissible
from ..models.common.minutes import minute
from ..models.common.revision import Revision
from ..models.common.state import PlanState
from ..models.fleet.state import FleetState
from ..models.station.state import StationState
from ..optimizers.station.candidates import price_insertions
from .doubts import doubts
from .factory import AnyPlanner
from .fleet import FleetPlanner
from .fleet_candidates import price_candidates
from .station import StationPlanner
from .timeline.matching import match_all

Planner = TypeVar("Planner", bound=AnyPlanner)


class WhatIf(Model):
    """What events would lead to."""

    revision: Revision | None
    """The revision that would be published. None if every event would be refused."""
    extra_cost: Cost
    """The cost with the events less the cost without."""
    refused: dict[str, str]
    """Why events would be refused, by id."""
    codes: Omissible[dict[str, str]] = {}
    """The kind of each of those reasons, by id."""
    added: Omissible[list[str]] = []
    """The tasks or legs that would be needed, and are not now."""
    dropped: Omissible[list[str]] = []
    """Those that would be needed no longer."""
    doubts: Omissible[list[str]] = []
    """Why the events may not be what was meant, though they would be accepted."""
    to_tell: Omissible[list[str]] = []
    """The shifts or crew members who would have to hear of it."""


class Candidate(Model):
    """A shift or a vehicle that could take a task, or a crew member or an aircraft that could take a leg."""

    resource: str
    role: str | None
    """The qualification that it would fill. None for a vehicle."""
    replaces: str | None
    extra_cost: int
    """What the day would cost more, with any work that it displaces placed elsewhere."""


def fork_at(planner: Planner, now: int) -> Planner:
    twin = planner.fork()
    if twin.works_by_the_clock:
        twin.review_until(now)
    return twin


def what_if(planner: AnyPlanner, events: Iterable[Event], now: int = 0) -> WhatIf:
    """Answer events on a copy of the planner, no sooner than `now`. Returns the revision and what it would cost."""
    events = list(events)
    now = max(now, planner.now, *(minute(event.at) for event in events))
    twin = fork_at(planner, now)
    before, unchanged = twin.store.tracker.cost(), twin.store.copy().state
    first_revision = twin.store.revisions
    matched, refused = match_all(events, unchanged)
    answer = twin.repair(matched, now)
    refused += answer.refused
    after, state = twin.store.tracker.cost(), twin.store.state
    reasons, was_needed, is_needed = {own.event.id: own.reason for own in refused}, _needed(unchanged), _needed(state)
    owed = (own for own in state.obligations.values() if own.revision >= first_revision)
    return WhatIf(
        revision=answer.revisions[-1] if answer.revisions else None,
        extra_cost=Cost(**{name: amount - getattr(before, name) for name, amount in after}),
        refused=reasons,
        codes={own.event.id: own.code for own in refused},
        added=sorted(is_needed - was_needed),
        dropped=sorted(was_needed - is_needed - {task for own in answer.revisions for task in own.retired}),
        doubts=doubts(unchanged, state, [event for event in matched if event.id not in reasons]),
        to_tell=sorted({own.shift for own in owed if own.shift and not own.answer}),
    )


def _needed(state: PlanState) -> set[str]:
    if isinstance(state, FleetState):
        return {name for name, leg in state.legs.items() if not leg.cancelled}
    assert isinstance(state, StationState)
    return {name for name, task in state.tasks.items() if task.wanted and not task.refills}


def rank(planner: AnyPlanner, task: str, now: int = 0) -> list[Candidate]:
    """Everyone and everything that could legally take a seat of a task, cheapest first."""
    planner = fork_at(planner, now)
    planner.repair([], now, always=True)
    if isinstance(planner, FleetPlanner):
        return _rank_for_leg(planner, task)
    assert isinstance(planner, StationPlanner)
    state = planner.store.state
    if task not in state.tasks:
        raise unknown("task", task, "task", state.tasks)
    if state.has_begun(task) or not state.tasks[task].wanted:
        raise FieldError("task", task, "it has begun, or is cancelled; choose a task that is still to be done")
    offers = sorted(price_insertions(state, planner.tuning, task), key=lambda offer: (offer.cost, offer.resource))
    best = {(offer.resource, offer.role): offer for offer in reversed(offers)}
    return [
        Candidate(resource=offer.resource, role=offer.role or None, replaces=offer.replaces, extra_cost=offer.cost)
        for offer in offers
        if best[offer.resource, offer.role] is offer
    ]


def _rank_for_leg(planner: FleetPlanner, name: str) -> list[Candidate]:
    state = planner.store.state
    if name not in state.legs:
        raise unknown("task", name, "leg", state.legs)
    if state.has_left(name) or state.legs[name].cancelled:
        raise FieldError("task", name, "it has left, or is cancelled; choose a leg that is still to be flown")
    offers = sorted(price_candidates(planner, name), key=lambda offer: (offer.cost, offer.resource))
    return [Candidate(resource=o.resource, role=o.role, replaces=o.replaces, extra_cost=o.cost) for o in offers]
