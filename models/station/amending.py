"""Changing the stands, travel times, standards, costs and rules of a station that is running."""

from dataclasses import replace

from ..common.errors import FieldError
from ..common.fields import Model
from ..common.state import Impact
from .events import ScheduleExtended
from .learning import Learned
from .notices import Notices
from .roster import Resource
from .scenario import Scenario, Travel
from .state import StationState
from .work import Standard


def amended(scenario: Scenario, event: ScheduleExtended) -> Scenario:
    """Standards are replaced as a whole. Of costs and rules, only the fields that are given change."""
    changes = {name: getattr(scenario, name).revised(**_given(event, name)) for name in ("costs", "rules")}
    changes["standards"] = scenario.standards if event.standards is None else event.standards
    changes["travel"] = _joined(scenario.travel, event.travel) if event.travel else scenario.travel
    changes["service_levels"] = scenario.service_levels if event.service_levels is None else event.service_levels
    changes["stands"] = scenario.stands | event.stands
    differing = {name: value for name, value in changes.items() if _fields(value) != _fields(getattr(scenario, name))}
    return scenario.revised(**differing) if differing else scenario


def kept_standards(state: StationState, event: ScheduleExtended, scenario: Scenario) -> dict[str, list[Standard]]:
    """By day, the standards that differ from those of the amended scenario. A day's scenario changes no other day's."""
    if not event.loads_day:
        return state.day_standards if event.standards is None else {}
    held = {state.day_of(job): state.standards_for(job) for job in state.jobs.values() if job.flight}
    held.pop(event.loads_day.isoformat(), None)
    return {day: own for day, own in held.items() if _fields(own) != _fields(scenario.standards)}


def _fields(value: object) -> object:
    if isinstance(value, list):
        return [_fields(item) for item in value]
    return value.model_dump() if isinstance(value, Model) else value


def _given(event: ScheduleExtended, name: str) -> dict[str, object]:
    part = getattr(event, name)
    return {field: getattr(part, field) for field in part.model_fields_set} if part else {}


def _joined(old: Travel, new: Travel) -> Travel:
    """No location is dropped. Between an old one and a new one, people pass one that both tables have."""
    was, now = ({name: index for index, name in enumerate(travel.locations)} for travel in (old, new))
    if not (shared := [(was[name], now[name]) for name in was if name in now]):
        raise FieldError("travel.locations", new.locations, f"include one that is known, such as {old.locations[0]}")

    def minutes(a: str, b: str) -> int:
        if a in now and b in now:
            return new.minutes[now[a]][now[b]]
        if a in was and b in was:
            return old.minutes[was[a]][was[b]]
        if a in was:
            return min(old.minutes[was[a]][i] + new.minutes[j][now[b]] for i, j in shared)
        return min(new.minutes[now[a]][j] + old.minutes[i][was[b]] for i, j in shared)

    names = list(was | now)
    return Travel.parse({"locations": names, "minutes": [[minutes(a, b) for b in names] for a in names]})


def adopt(state: StationState, scenario: Scenario, day_standards: dict[str, list[Standard]]) -> Impact:
    """Hold all work that is still to come against a new scenario. It may raise with the state half changed."""
    before, impact = state.rules, Impact(is_amended=True)
    state.set_scenario(scenario)
    state.day_standards = day_standards
    if not state.rules.reports:
        state.awaiting_start, state.awaiting_end, state.unheard = {}, {}, {}
    if not (state.rules.reports and state.rules.learning):
        state.learned = Learned()
    for job in list(state.jobs.values()):
        state.update(replace(job))
    state.roster.min_rest = state.rules.min_rest
    if (before.max_stretch, before.break_minutes) != (state.rules.max_stretch, state.rules.break_minutes):
        for resource in (own for own in state.roster.values() if own.shift and own.deadline > state.now):
            _refit_breaks(state, resource, impact)
    for person in state.roster.people:
        state.roster.set_deadlines(person)
    if not state.dispatches:
        state.notices = Notices()
    if not state.rules.asks:
        state.questions, state.ask_at = {}, {}
    impact.add(Impact(set(state.jobs), set(state.roster)))
    return impact


def _refit_breaks(state: StationState, resource: Resource, impact: Impact) -> None:
    """The breaks that are still owed follow the new rule. Those that have been taken, or presumed so, stand."""
    assert resource.shift
    taken, standing = dict(state.breaks_taken(resource)), resource.breaks
    owed, start = {rule.number for rule in standing if rule not in taken}, resource.start
    resource.reschedule(resource.shift)
    if start < state.now and len(resource.breaks) > len(standing):
        resource.rested = state.now  # nothing is known of when those were taken
    resource.start, resource.breaks = start, [*taken, *(rule for rule in resource.breaks if rule.number in owed)]
    resource.fit_breaks(state.rules, taken)
    for number in owed - {rule.number for rule in resource.breaks}:
        if state.plan.breaks.pop((resource.id, number), None) is not None:
            impact.breaks_lost.add((resource.id, number))
