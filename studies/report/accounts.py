"""The final word on each flight and shift, kept while revisions are followed and old work is retired."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...engine.audit import Follow, follow_trusted
from ...engine.timeline.matching import adds
from ...models.common.days import bounds_of, date_of, timing
from ...models.common.events import Event
from ...models.common.minutes import DAY, FOREVER, minute
from ...models.common.revision import Revision
from ...models.common.store import AppliedAmendment, PlanStore
from ...models.fleet.state import FleetState
from ...models.fleet.store import FleetStore
from ...models.station.cost import job_amounts, route_amounts
from ...models.station.events import ShiftChanged
from ...models.station.scenario import Shift
from ...models.station.state import StationState
from ...models.station.store import StationStore
from ...models.station.tasks import Job
from . import causes, departures, fleet, lengths, people, services
from .estimates import Estimates
from .records import DutyRecord, FlightRecord, LegRecord, LevelCheck, ServiceRecord

#: A schedule that spans no more than this is one day, even where it runs past midnight.
_ONE_DAY = DAY + DAY // 2
#: An outlook plays so many of the last days again.
_STATES_KEPT = 10


@dataclass
class JobAccount:
    """Of a station's flight or standalone task, or of a fleet's leg or itinerary."""

    day: str
    #: Its part of what `check` counts.
    amounts: dict[str, int]
    flight: FlightRecord | None = None
    leg: LegRecord | None = None
    services: list[ServiceRecord] = field(default_factory=list)
    checks: list[LevelCheck] = field(default_factory=list)
    measured: list[lengths.Measured] = field(default_factory=list)
    lags: list[int] = field(default_factory=list)
    #: What its late and undone work costs, without the delay that its aircraft brought in.
    own_cost: int = 0
    #: All that it was worked out from, if its work was over by then.
    settled_on: object = None


@dataclass
class ShiftAccount:
    worked: people.WorkedShift
    amounts: dict[str, int]
    #: What its overtime and its call cost.
    own_cost: int


class Accounts:
    """Give `follow` each revision in turn and then call `closed`, or make them `of` a store as it stands."""

    def __init__(self, way: Follow = follow_trusted) -> None:
        self._way = way
        self.store: PlanStore | None = None
        #: By id, those that the store still holds. The others are final.
        self._jobs: dict[str, JobAccount] = {}
        self._shifts: dict[str, ShiftAccount] = {}
        self._final_jobs: list[JobAccount] = []
        self._final_shifts: list[ShiftAccount] = []
        self._duties: dict[tuple[str, str, int], DutyRecord] = {}
        self._holding: dict[str, StationState] = {}
        self._rostered: dict[str, Shift] = {}
        self._estimates = Estimates()
        #: The tracker's totals of each store before the present one, as when a station was closed and begun again.
        self.earlier_totals = Counter[str]()
        #: Work that ended before this minute had been forgotten when these accounts began.
        self.known_from = -FOREVER
        #: Whether the record would go on if the day did. Files without dispatch end with their last news.
        self.ends_with_the_work = True

    @classmethod
    def of(cls, store: PlanStore) -> "Accounts":
        """Of the days that a store still holds."""
        accounts, state, zone = cls(), store.state, store.state.scenario.timezone
        accounts.store = store
        if isinstance(state, StationState):
            accounts.known_from = state.retired_before
        elif isinstance(state, FleetState) and state.days.first < date_of(start := minute(state.scenario.start), zone):
            accounts.known_from = start  # which retiring has moved on
        return accounts.closed()

    @property
    def jobs(self) -> list[JobAccount]:
        return [*self._final_jobs, *self._jobs.values()]

    @property
    def shifts(self) -> list[ShiftAccount]:
        return [*self._final_shifts, *self._shifts.values()]

    @property
    def days(self) -> set[str]:
        return {job.day for job in self.jobs} | {shift.worked.record.day for shift in self.shifts}

    @property
    def duties(self) -> list[DutyRecord]:
        return sorted(self._duties.values(), key=lambda own: (own.at, own.staff))

    def has_all_since(self, day: str) -> bool:
        assert self.store
        return self.known_from <= bounds_of(day, self.store.state.scenario.timezone)[0]

    def state_holding(self, day: str) -> StationState | None:
        """The latest state of a station in which none of a day's work had been retired."""
        return self._holding.get(day)

    def follow(self, store: PlanStore, events: Sequence[Event], revision: Revision) -> AppliedAmendment:
        if self.store is not None and store is not self.store:
            self._take(self.store)
            self._forget(set())
            self.earlier_totals.update(self.store.tracker.totals)
        self.store = store
        held = []
        if isinstance(store, StationStore):
            store.keeps_only_the_plan = True
            self._note_rosters(store.state, events)
            held = self._estimates.before(store.state, events)
        before = store.copy() if any(map(adds, events)) else None  # only then can anything be retired
        applied = self._way(store, events, revision)
        if isinstance(store, StationStore):
            self._estimates.after(store.state, held)
        if before and not _names(before) <= (kept := _names(store)):
            before.state.now = store.state.now  # the work that is retired was over by now, though maybe not by then
            self._take(before)
            self._forget(kept)
        return applied

    def closed(self) -> "Accounts":
        """After the last revision."""
        if self.store:
            self._take(self.store)
        return self

    def _note_rosters(self, state: StationState, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, ShiftChanged) and (resource := state.roster.get(event.shift)) and resource.shift:
                self._rostered.setdefault(event.shift, resource.shift)

    def _forget(self, held: set[str]) -> None:
        """An id that has been retired may be used again."""
        self._final_jobs += [self._jobs.pop(name) for name in list(self._jobs) if name not in held]
        self._final_shifts += [self._shifts.pop(name) for name in list(self._shifts) if name not in held]
        self._rostered = {name: shift for name, shift in self._rostered.items() if name in held}
        self._estimates.keep_only(held)

    def _take(self, store: PlanStore) -> None:
        if isinstance(store, StationStore):
            self._take_station(store)
        elif isinstance(store, FleetStore):
            self._take_fleet(store)

    def _is_settled(self, name: str, basis: object) -> bool:
        """What held up old work may have been retired since, so the first account of it is the better one."""
        return name in self._jobs and self._jobs[name].settled_on == basis

    def _take_station(self, store: StationStore) -> None:
        state, days = store.state, days_of_jobs(store.state)
        for name, job in state.jobs.items():
            placements = [state.plan.placements.get(task.id) for task in state.tasks_of[name]]
            amounts = job_amounts(state, name)
            if not (job.refills or self._is_settled(name, basis := (job, placements, amounts))):
                self._jobs[name] = self._job_account(state, job, days[name], amounts)
                if all(placement.end <= state.now for placement in placements if placement):
                    self._jobs[name].settled_on = basis
        known = sorted(set(days.values()))
        whole = (day for day in known if state.retired_before <= bounds_of(day, state.scenario.timezone)[0])
        self._holding = dict(sorted((self._holding | dict.fromkeys(whole, state)).items())[-_STATES_KEPT:])
        for name, resource in state.roster.items():
            if resource.shift:
                rostered, amounts = self._rostered.get(name, resource.shift), route_amounts(state, resource)
                day = (
                    self._shifts[name].worked.record.day
                    if name in self._shifts
                    else day_of_shift(state, rostered, known)
                )
                worked = people.worked_shift(state, resource, day, rostered, amounts.get("overtime", 0))
                cost = sum(getattr(state.costs, term) * amounts.get(term, 0) for term in ("overtime", "standby"))
                self._shifts[name] = ShiftAccount(worked, amounts, cost)

    def _job_account(self, state: StationState, job: Job, day: str, amounts: dict[str, int]) -> JobAccount:
        flight = self._estimates.record(state, job, day) if job.flight else None
        late = job_amounts(state, job.id, state.rules.reports)["delay"]
        late = max(late and late - departures.least_delay(state, job), flight.handling_delay if flight else 0)
        rate, growth = state.delay_prices(job)
        return JobAccount(
            day,
            amounts,
            flight,
            services=list(services.service_records(state, job, day, flight)),
            checks=list(services.level_checks(state, job, flight)) if flight else [],
            measured=list(lengths.measured(state, job)),
            lags=list(causes.lags(state, job)),
            own_cost=late * (rate + growth * late) + amounts.get("uncovered_cost", 0),
        )

    def _take_fleet(self, store: FleetStore) -> None:
        state = store.state
        days = {name: date_of(leg.scheduled, state.zone(leg.origin)) for name, leg in state.legs.items()}
        for name, leg in state.legs.items():
            flown, amounts = state.plan.placements.get(name), store.tracker.legs[name]
            if (flown or not leg.source.ferry) and not self._is_settled(name, basis := (leg, flown)):
                self._jobs[name] = JobAccount(
                    days[name], amounts, leg=fleet.leg_record(state, leg, days[name], amounts)
                )
                self._jobs[name].settled_on = basis if flown and flown.end <= state.now else None
            elif not flown and leg.source.ferry:
                self._jobs.pop(name, None)
        for name, amounts in store.tracker.itineraries.items():
            legs = (leg for own in state.travellers.legs_of(name) for leg in own if leg in days)
            if name in state.travellers.itineraries and (day := min(map(days.__getitem__, legs), default=None)):
                self._jobs[_of_itinerary(name)] = JobAccount(day, amounts)
        self._duties = {key: own for key, own in self._duties.items() if own.leg not in state.legs}
        for own in (own for name in state.crew for own in fleet.duty_records(state, name)):
            self._duties[own.staff, own.kind, minute(own.at)] = own


def _of_itinerary(name: str) -> str:
    """No leg can have this id."""
    return f"\0{name}"


def _names(store: PlanStore) -> set[str]:
    state = store.state
    if isinstance(state, FleetState):
        return {*state.legs, *map(_of_itinerary, state.travellers.itineraries)}
    assert isinstance(state, StationState)
    return {*state.jobs, *state.roster}


def days_of_jobs(state: StationState) -> dict[str, str]:
    """That of the scenario which brought each. If that held several days, the date on which it is due to leave."""
    times = defaultdict[str, dict[str, int]](dict)
    for name, job in state.jobs.items():
        if not job.refills:
            times[state.day_of(job)][name] = timing(job.source).last
    days: dict[str, str] = {}
    for day, own in times.items():
        is_one_day = max(own.values()) - min(own.values()) <= _ONE_DAY
        days |= {name: day if is_one_day else date_of(time, state.scenario.timezone) for name, time in own.items()}
    return days


def day_of_shift(state: StationState, shift: Shift, days: Sequence[str]) -> str:
    """The date on which it starts. One that starts in the night before or after a day's flights is of that day."""
    zone, start, end = state.scenario.timezone, minute(shift.start), minute(shift.end)
    near = (date_of(time, zone) for time in (start, end, start - DAY // 4))
    return next((day for day in near if day in days), date_of(start, zone))
