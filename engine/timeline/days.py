"""Day after day: a later scenario becomes an extension of the running one, and ids that come again get their date."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ...models import legacy
from ...models.common.days import Days, Timing, dated, day_name, timing, timings
from ...models.common.errors import FieldError, InputError
from ...models.common.events import Event
from ...models.common.fields import Model
from ...models.common.minutes import HOUR, minute
from ...models.common.state import PlanState
from ...models.day_loaded import DayLoaded
from ...models.factory import AnyScenario, parse_event
from ...models.fleet.cost import place_at
from ...models.fleet.events import FleetExtended
from ...models.fleet.scenario import Fleet
from ...models.fleet.state import FleetState
from ...models.station.events import ScheduleExtended
from ...models.station.scenario import Schedule
from ...models.station.state import StationState
from . import occurrences
from .occurrences import Occurrence

#: A scenario or an event as decoded JSON.
Fields = dict[str, Any]

_OF_A_FLEET = {"legs", "aircraft", "crew", "types", "airports", "positions", "itineraries", "links"}
_OF_A_STATION = {"flights", "tasks", "shifts", "vehicles", "travel", "stands", "draft_tasks", "draft_breaks"}
#: An id that comes again within this time is the same flight or shift, and one that comes after that another day's.
_SAME, _ANOTHER = 6 * HOUR, 12 * HOUR


def fields_of(model: AnyScenario | Event) -> Fields:
    return model.model_dump(mode="json", exclude_unset=True)


def digest_of(scenario: AnyScenario) -> str:
    return hashlib.sha256(scenario.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def day_of_scenario(scenario: AnyScenario) -> str:
    return Days.beginning_with(_timings(scenario), scenario.start, scenario.timezone).first


def _timings(schedule: AnyScenario | ScheduleExtended | FleetExtended) -> list[Timing]:
    return timings(schedule.legs) if isinstance(schedule, Fleet | FleetExtended) else schedule.timings()


def as_extension(event: DayLoaded, state: PlanState) -> Event:
    """The event that adds a day's scenario to a running one."""
    scenario = legacy.upgraded_scenario(event.scenario)
    day = day_of_scenario(scenario)
    _require_loadable(scenario, day, state, max(state.now, minute(event.at)))
    fields = event.model_dump(mode="json", include=set(Event.model_fields), exclude_none=True) | {"loads_day": day}
    dating = _Dating(state, day, is_whole_day=True, has_simulated_people=bool(scenario.simulated_people))
    if isinstance(scenario, Fleet):
        fields |= {name: value for name, value in fields_of(scenario).items() if name in _OF_A_FLEET}
        return dating.fleet(fields | {"type": "fleet_extended"}, scenario)
    fields |= {name: value for name, value in fields_of(scenario).items() if name in _OF_A_STATION}
    fields |= scenario.model_dump(mode="json", include={"costs", "rules", "standards", "service_levels"})
    return dating.station(fields | {"type": "schedule_extended"}, scenario)


def with_dates(event: ScheduleExtended | FleetExtended, state: PlanState) -> Event:
    """An extension in which the ids that an earlier day has used are dated. It is the same object if there are none."""
    schedule = _timings(event)
    if not schedule or event.loads_day or isinstance(event, FleetExtended) != isinstance(state, FleetState):
        return event
    dating = _Dating(state, day_name(schedule, state.scenario.timezone))
    fields = fields_of(event)
    own = dating.fleet(fields, event) if isinstance(event, FleetExtended) else dating.station(fields, event)
    return event if vars(own) == vars(event) else own


def _require_loadable(scenario: AnyScenario, day: str, state: PlanState, now: int) -> None:
    def conflict(reason: str) -> InputError:
        return InputError(f"{scenario.station} {reason}", code="day_conflict")

    close_first = "send station_closed before this scenario"
    if (scenario.kind, scenario.timezone) != (state.scenario.kind, state.scenario.timezone):
        raise conflict(f"is running as a {state.scenario.kind} in {state.scenario.timezone}; {close_first}")
    if isinstance(state, StationState) and getattr(scenario, "check_in_hall", None) != state.hall:
        raise conflict(f"is running with another check_in_hall; {close_first}")
    remedy = "send a later day, amend it with schedule_extended, or end it with station_closed"
    if state.days.has_scenario(day):
        raise conflict(f"is running on another scenario for {day}; {remedy}")
    latest = max(filter(state.days.has_scenario, state.days.dates), default=state.days.first)
    has_passed = all(own.last < now for own in _timings(scenario))
    if day < latest and has_passed:
        raise conflict(f"is running on another scenario, for {latest}, and {day} has passed; {remedy}")


class _Ids(NamedTuple):
    """What becomes of the ids of some flights, tasks, legs or shifts."""

    #: Each id that changes, with the new one.
    renamed: dict[str, str]
    #: The items that are held already, as a night stop is that two days both list.
    held: set[str]
    #: Whether the others get the date.
    are_dated: bool

    def of(self, name: str) -> str:
        return self.renamed.get(name, name)

    def of_task(self, name: str) -> str:
        """The id of a flight's task begins with the flight's."""
        flight, slash, task = name.rpartition("/")
        return self.renamed.get(name) or (f"{self.of(flight)}/{task}" if slash else name)

    def new_items(self, items: Sequence[Fields]) -> list[Fields]:
        return [item | {"id": self.of(item["id"])} for item in items if item["id"] not in self.held]


class _Dating:
    """Rewrites the fields of an extension for one day."""

    def __init__(
        self, state: PlanState, day: str, is_whole_day: bool = False, has_simulated_people: bool = False
    ) -> None:
        self._state, self._day = state, day
        self._is_whole_day, self._has_simulated_people = is_whole_day, has_simulated_people

    def _ids(self, *groups: tuple[Sequence[Model], Callable[[PlanState, str], list[Occurrence]]]) -> _Ids:
        """If one id comes again, all get the date, so that a fleet and its stations name a leg alike.

        In an amendment, an id that comes again within hours is a mistake, and is left for the planner to refuse.
        """
        held, new, gaps = dict[str, str](), list[str](), list[int]()
        is_resent = False
        for items, look_up in groups:
            for item in items:
                name = vars(item)["id"]
                found = look_up(self._state, name)
                if self._is_whole_day and (same := self._held_as(item, found)):
                    held[name] = same
                    continue
                new.append(name)
                is_resent |= any(own.day == self._day for own in found)
                gaps += [min(_gap(item, own) for own in found)] if found else []
        are_dated = bool(gaps) if self._is_whole_day else is_resent or max(gaps, default=0) > _ANOTHER
        renamed = {name: dated(name, self._day) for name in new if are_dated}
        return _Ids(renamed | held, set(held), are_dated)

    def _held_as(self, item: Model, found: Sequence[Occurrence]) -> str | None:
        """The id under which the very same flight or shift is held."""
        for own in found:
            if not (gap := _gap(item, own)):
                return own.id
            if gap <= _SAME:
                held = f"{own.id} is held already, for {self._state.clock(own.times(None).scheduled)} on {own.date}"
                remedy = f"{held}; give it the same times here and send the change as an event, or give it another id"
                raise FieldError("id", vars(item)["id"], remedy, "day_conflict")
        return None

    def station(self, fields: Fields, schedule: Schedule) -> Event:
        state = self._state
        assert isinstance(state, StationState)
        jobs = self._ids((schedule.flights, occurrences.flights), (schedule.tasks, occurrences.tasks))
        shifts = self._ids((schedule.shifts, occurrences.shifts))
        for task in fields.get("tasks", ()):
            if task.get("after"):
                task["after"] = [jobs.of(name) for name in task["after"]]
                task["gaps"] = {jobs.of(name): gap for name, gap in task.get("gaps", {}).items()}
        for shift in fields.get("shifts", ()):
            # A planned roster names each person after their shift, and the next day's are other people.
            if shifts.are_dated and (self._has_simulated_people or shift["staff"] == shift["id"]):
                shift["staff"] = dated(shift["staff"], self._day)
        for name, ids in ("flights", jobs), ("tasks", jobs), ("shifts", shifts):
            if name in fields:
                fields[name] = ids.new_items(fields[name])
        if "vehicles" in fields and (jobs.are_dated or shifts.are_dated or "standards" in fields):
            known = {name: getattr(resource.source, "type", None) for name, resource in state.roster.items()}
            fields["vehicles"] = [own for own in fields["vehicles"] if known.get(own["id"]) != own["type"]]
        for draft in fields.get("draft_tasks", ()):
            draft["task"] = jobs.of_task(draft["task"])
            draft["staff"] = {role: [*map(shifts.of, team)] for role, team in draft.get("staff", {}).items()}
        for draft in fields.get("draft_breaks", ()):
            draft["shift"] = shifts.of(draft["shift"])
        return parse_event(fields).with_unused_fields_of(schedule)

    def fleet(self, fields: Fields, schedule: Fleet | FleetExtended) -> Event:
        legs = self._ids((schedule.legs, occurrences.flights))
        fields["legs"] = legs.new_items(fields["legs"])
        for leg in fields["legs"] if legs.are_dated else ():
            leg |= {end: dated(leg[end], self._day) for end in ("departs_as", "arrives_as") if leg.get(end)}
        if self._has_simulated_people:
            self._bring_in_resources(fields)
        self._date_bookings(fields, legs)
        return parse_event(fields)

    def _bring_in_resources(self, fields: Fields) -> None:
        """The crews of an imported day are new, and its rotations go to the aircraft that can fly them."""
        assert isinstance(self._state, FleetState)
        people = {member["id"]: dated(member["id"], self._day) for member in fields.get("crew", ())}
        tails = _tails(fields, self._state, self._day)
        for leg in fields["legs"]:
            leg["aircraft"] = tails.get(leg.get("aircraft"), leg.get("aircraft"))
            leg |= {role: [people.get(name, name) for name in leg.get(role, ())] for role in ("crew", "deadheads")}
        for resource in (*fields.get("crew", ()), *fields.get("aircraft", ())):
            name = resource["id"]
            resource["id"] = (people | tails).get(name, name)
            if resource["id"] == dated(name, self._day):
                resource["only_on"] = self._day

    def _date_bookings(self, fields: Fields, legs: _Ids) -> None:
        assert isinstance(self._state, FleetState)
        services = dict(legs.renamed)
        for link in fields.get("links", ()) if legs.are_dated else ():
            link["id"] = services.setdefault(link["id"], dated(link["id"], self._day))
        if "itineraries" not in fields:
            return
        # Those who fly only on legs that are held already have been booked with them.
        fields["itineraries"] = [own for own in fields["itineraries"] if not legs.held.issuperset(own["legs"])]
        # Simulated itineraries are numbered anew each day, even where no leg's id comes again.
        is_reused = any(own["id"] in self._state.travellers.itineraries for own in fields["itineraries"])
        for own in fields["itineraries"]:
            own["legs"] = [services.get(name, name) for name in own["legs"]]
            if legs.are_dated or is_reused:
                own["id"] = dated(own["id"], self._day)


def _gap(item: Model, held: Occurrence) -> int:
    """The least minutes between the scheduled times of like ends."""
    given = {"start" if name == "earliest" else name: time for name, time in vars(item).items()}
    alike = [end for end in held.ends if isinstance(given.get(end), datetime)]
    if not alike:
        return max(_SAME + 1, abs(timing(item).first - held.times(None).scheduled))
    return min(abs(minute(given[end]) - held.ends[end].scheduled) for end in alike)


def _tails(fields: Fields, state: FleetState, day: str) -> dict[str, str]:
    """Which aircraft flies each rotation of an imported day.

    It is one that will stand where the rotation begins: its own tail if that does. Records leave out overnight
    ferries, so where none will, a new aircraft comes in.
    """
    first = {
        leg["aircraft"]: leg for leg in sorted(fields["legs"], key=_departure, reverse=True) if leg.get("aircraft")
    }
    kinds = {aircraft["id"]: aircraft["type"] for aircraft in fields["aircraft"]}
    standing = defaultdict[tuple[str, str], list[str]](list)
    for name in sorted(state.aircraft, key=lambda name: max((p.end for _, p in state.plan.route(name)), default=0)):
        standing[place_at(state, name), state.aircraft[name].type].append(name)
    tails: dict[str, str] = {}
    for is_choosy in True, False:
        for tail, leg in sorted(first.items(), key=lambda entry: _departure(entry[1])):
            there = standing[leg["origin"], kinds[tail]]
            if tail not in tails and (tail in there if is_choosy else there):
                tails[tail] = there.pop(there.index(tail) if is_choosy else 0)
    taken = Counter([*state.aircraft, *tails.values()])
    return tails | {tail: dated(tail, day) if taken[tail] else tail for tail in kinds if tail not in tails}


def _departure(leg: Fields) -> datetime:
    return datetime.fromisoformat(leg["departure"])
