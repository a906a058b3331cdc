"""The kinds of period that one event begins and another ends: absences, breakdowns and closures."""

from typing import NamedTuple

from ..models.common.events import Event
from ..models.common.minutes import Span
from ..models.common.state import PlanState
from ..models.fleet.state import FleetState
from ..models.station.state import StationState


class PeriodKind(NamedTuple):
    #: The types of event that begin one. The first takes any `since` and `until`.
    begin: tuple[str, ...]
    end: str
    #: The field that names its subject. The ramp has none.
    field: str | None
    #: What its subject is meanwhile.
    word: str

    def subject_of(self, event: Event) -> str:
        return getattr(event, self.field) if self.field else ""

    def spans(self, state: PlanState, name: str) -> list[Span]:
        if isinstance(state, FleetState):
            return {"staff": state.absent, "aircraft": state.away}.get(self.field or "", state.closures).get(name, [])
        assert isinstance(state, StationState)
        if self.field == "vehicle":
            return state.roster[name].away if name in state.roster else []
        if self.field is None:
            return state.closures
        return (state.absences if self.field == "staff" else state.closed_counters).get(name, [])


_KINDS = (
    PeriodKind(("staff_absent", "staff_taken_ill", "staff_fatigued"), "staff_returned", "staff", "away"),
    PeriodKind(("vehicle_unavailable",), "vehicle_returned", "vehicle", "out of service"),
    PeriodKind(("ramp_closed",), "ramp_reopened", None, "closed"),
    PeriodKind(("counter_closed",), "counter_reopened", "counter", "closed"),
    PeriodKind(("aircraft_grounded",), "aircraft_released", "aircraft", "out of service"),
    PeriodKind(("airport_closed",), "airport_reopened", "airport", "closed"),
)


def period_kind(event: Event) -> PeriodKind | None:
    """Of the period that an event begins or ends."""
    return next((kind for kind in _KINDS if event.type in (*kind.begin, kind.end)), None)
