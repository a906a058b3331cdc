"""The ways that a coming day may go, drawn from the station's history or from stated defaults.

Delays come together, so each run takes them all from one earlier day: each flight gets the fate of one that was due at
about the same time then. docs/explanation/outlook.md has the method and the defaults.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.simulated_ramp import RampHabits
from ...models.common.days import bounds_of
from ...models.common.minutes import HOUR
from ...models.station.work import Standard
from ...optimizers.common.jit import Array
from ...optimizers.station.list_scheduling import NEVER, Luck
from ..report.lengths import ENOUGH_REPORTS, key_of
from .coming_day import ComingDay, Staffing
from .history import History, PastDay
from .records import Suppositions


class Weather(NamedTuple):
    """The shares of movements that are late and of flights that are cancelled, and the mean minutes of a delay."""

    late: float
    minutes: float
    cancelled: float


#: These defaults are plausible, and were fitted to no records.
_ORDINARY, _STORM = Weather(0.2, 40, 0.01), Weather(0.6, 75, 0.08)
#: How far a default day's share of late flights strays from the ordinary, as the spread of its logarithm.
_DAYS_DIFFER = 0.5
#: The minutes by which an aircraft that is not late comes early or a little late.
_ARRIVALS_DIFFER = 8
_ABSENT = 0.03
#: A storm closes the ramp for so many minutes, from some time between these hours.
_CLOSURE, _AFTERNOON = 45, (14, 19)
#: A flight takes the fate of one of so many that were due nearest to its time of day.
_NEAREST = 12


class Draw(NamedTuple):
    luck: Luck
    #: The share of people who are absent, and for each kind of absence the share of a shift that it takes.
    absent: float
    absences: Array
    key: int
    #: What turns the quick rule's figures into the real planner's.
    for_delay: float = 1
    added_overtime: float = 0

    def away(self, staffing: Staffing) -> Array:
        """The span for which each resource is away. Someone who misses part of a shift misses its end."""
        crew = staffing.crew
        chance = _uniform(staffing.keys, self.key)
        is_absent = (chance < self.absent) & crew.is_person
        share = self.absences[(_uniform(staffing.keys, self.key + 1) * len(self.absences)).astype(np.int64)]
        since = crew.end - (share * (crew.end - crew.start) * is_absent).astype(np.int64)
        drawn = np.stack([since, np.full_like(since, NEVER)], axis=1)
        return np.where(is_absent[:, None], drawn, staffing.away)


def _uniform(keys: Array, salt: int) -> Array:
    """A number from 0 to 1 for each key, which depends on nothing else. This is SplitMix64's mixing."""
    mixed = (keys << np.uint64(32)) + np.uint64(salt)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


class _Fates(NamedTuple):
    """By job."""

    arrival_delay: Array
    other_delay: Array
    is_cancelled: Array


class Drawer:
    def __init__(self, day: ComingDay, history: History, suppositions: Suppositions) -> None:
        self._day, self._history, self._suppositions = day, history, suppositions
        self._midnight = bounds_of(day.day, day.state.scenario.timezone)[0]
        self._past = [(own, self._nearest(name, own)) for name, own in history.days.items() if own.flights]
        self._is_flight = np.array([job.flight is not None for job in day.jobs])
        self._rows: dict[str, list[int]] = {}
        for row, task in enumerate(day.tasks):
            if isinstance(task.work, Standard) and task.is_whole:
                self._rows.setdefault(key_of(task.work), []).append(row)
        known = ((key, history.lengths.get(key, ())) for key in self._rows)
        self._lengths = {key: np.array(own) for key, own in known if len(own) >= ENOUGH_REPORTS}
        self._load = np.array([task.load_minutes for task in day.tasks])
        self._lags = np.array(history.lags) if len(history.lags) >= ENOUGH_REPORTS else None

    def _nearest(self, name: str, past: PastDay) -> tuple[_Fates, Array]:
        """The fates of an earlier day's flights, and for each coming flight the rows of those that are like it."""
        day, flights = self._day, past.flights
        times = np.array([own.scheduled for own in flights]) - bounds_of(name, day.state.scenario.timezone)[0]
        ends = np.array([(own.arrival_delay is not None, own.other_delay is not None) for own in flights])
        nearest = np.empty((len(day.jobs), min(_NEAREST, len(flights))), np.int64)
        for row, (arrival, departure) in enumerate(zip(day.arrival, day.departure, strict=True)):
            lacks_an_end = (np.array([arrival > 0, departure > 0]) & ~ends).any(axis=1)
            distance = abs(times - (max(arrival, departure) - self._midnight)) + 24 * HOUR * lacks_an_end
            nearest[row] = np.argsort(distance, kind="stable")[: nearest.shape[1]]
        columns = zip(
            *((own.arrival_delay or 0, own.other_delay or 0, own.is_cancelled) for own in flights), strict=True
        )
        return _Fates(*map(np.array, columns)), nearest

    def draw(self, number: int) -> Draw:
        """It depends only on the seed and the `number`."""
        rng, asked = np.random.default_rng([self._suppositions.seed, number]), self._suppositions
        # With n days of history, one day in n + 1 is unlike them all. The defaults stand in for that one.
        choice = int(rng.integers(len(self._past) + 1))
        past, alike = self._past[choice] if choice < len(self._past) else (None, None)
        if alike and not asked.storm:
            fates, nearest = alike
            rows = nearest[np.arange(len(nearest)), rng.integers(nearest.shape[1], size=len(nearest))]
            fates = _Fates(*(column[rows] for column in fates))
        else:
            severity = rng.lognormal(-(_DAYS_DIFFER**2) / 2, _DAYS_DIFFER)
            fates = self._by_default(rng, _STORM if asked.storm else _ORDINARY._replace(late=_ORDINARY.late * severity))
        shares = [share for share in past.absences if share] if past and past.absences else None
        absent = _ABSENT if past is None or shares is None else len(shares) / len(past.absences)
        if asked.absent is not None:
            absent, shares = asked.absent / 100, None
        return Draw(self._luck(rng, fates), absent, np.array(shares or [1.0]), int(rng.integers(2**31)))

    def again(self, past: PastDay, number: int) -> Draw:
        """Of a day that is over, with each flight's own delays. Its absences are known to the roster."""
        fates = {own.id: (own.arrival_delay or 0, own.other_delay or 0, own.is_cancelled) for own in past.flights}
        columns = zip(*(fates.get(job.id, (0, 0, False)) for job in self._day.jobs), strict=True)
        return Draw(self._luck(np.random.default_rng(number), _Fates(*map(np.array, columns))), 0, np.ones(1), 0)

    def _by_default(self, rng: np.random.Generator, weather: Weather) -> _Fates:
        count = len(self._day.jobs)

        def delays(share: Array) -> Array:
            return (rng.random(count) < share) * rng.exponential(weather.minutes, count)

        # Half of a turnaround's late departures are late only by their aircraft.
        share = np.where(self._day.arrival > 0, weather.late / 2, weather.late)
        arrival = delays(weather.late) + rng.normal(-_ARRIVALS_DIFFER / 2, _ARRIVALS_DIFFER, count)
        return _Fates(arrival.astype(np.int64), delays(share).astype(np.int64), rng.random(count) < weather.cancelled)

    def _luck(self, rng: np.random.Generator, fates: _Fates) -> Luck:
        day, jobs = self._day, self._day.job_of
        arrival = day.arrival + fates.arrival_delay * (day.arrival > 0)
        departure = np.maximum(day.departure, arrival + day.least_turn) + fates.other_delay
        moves = np.stack([arrival - day.arrival, departure - day.departure, np.zeros_like(arrival)])
        earliest = day.earliest + moves[day.earliest_end, jobs]
        earliest = np.where(day.needs_aircraft, np.maximum(earliest, arrival[jobs]), earliest)
        is_flown = ~(fates.is_cancelled & self._is_flight)[jobs]
        shut = self._midnight + int(rng.uniform(*_AFTERNOON) * HOUR) if self._suppositions.storm else NEVER
        minutes, lag = self._real_minutes(rng) * is_flown, self._lag(rng)
        return Luck(earliest, day.due + moves[day.due_end, jobs], minutes, lag, np.array([shut, shut + _CLOSURE]))

    def _real_minutes(self, rng: np.random.Generator) -> Array:
        minutes, habits = self._day.work.minutes.copy(), RampHabits()
        for key, rows in self._rows.items():
            if key in self._lengths:
                minutes[rows] = rng.choice(self._lengths[key], len(rows)) + self._load[rows]
            elif self._day.state.rules.reports:
                usual = minutes[rows] * rng.lognormal(0, habits.bias) * rng.normal(1, habits.spread, len(rows))
                minutes[rows] = np.maximum(1, usual.round()) + _mishaps(
                    rng, habits.snags, habits.snag_minutes, len(rows)
                )
        return minutes

    def _lag(self, rng: np.random.Generator) -> Array:
        count, habits = len(self._day.tasks), RampHabits()
        if self._lags is not None:
            return rng.choice(self._lags, count)
        return _mishaps(rng, habits.dawdles * self._day.state.rules.reports, habits.dawdle_minutes, count)

    def notes(self) -> Iterator[str]:
        """Which inputs are the station's own, and which are defaults."""
        asked, days = self._suppositions, [name for name, own in self._history.days.items() if own.flights]
        usual = (
            f"{_ORDINARY.late:.0%} of flights late by a mean of {_ORDINARY.minutes:g} min,"
            f" {_ORDINARY.cancelled:.0%} cancelled, and {_ABSENT:.0%} of people absent"
        )
        if days:
            yield (
                f"Delays and absences are the station's own, from {len(days)} earlier day{'s' * (len(days) > 1)}"
                f" ({' to '.join(dict.fromkeys((days[0], days[-1])))})."
                f" One run in {len(days) + 1} has the defaults: {usual}."
            )
        else:
            yield f"There is no history, so delays and absences are DEFAULTS, and not this station's: {usual}."
        if asked.storm:
            yield (
                f"The storm is a default, in place of those delays: {_STORM.late:.0%} of flights late by a mean of"
                f" {_STORM.minutes:g} min, {_STORM.cancelled:.0%} cancelled, and the ramp closed for {_CLOSURE} min"
                f" between {_AFTERNOON[0]}:00 and {_AFTERNOON[1]}:00."
            )
        if asked.absent is not None:
            yield f"{asked.absent:g}% of people are absent for their whole shift, as asked."
        others = "vary by a default" if self._day.state.rules.reports else "are taken to be exact, since nobody reports"
        if not self._lengths:
            yield f"No length of a task is known from reports. The standards' lengths {others}."
        elif lacking := len(self._rows) - len(self._lengths):
            yield f"Lengths are as reported for {len(self._lengths)} standards. Those of {lacking} others {others}."
        else:
            yield "The lengths of tasks are as the station's people have reported them."


def _mishaps(rng: np.random.Generator, share: float, minutes: float, count: int) -> Array:
    return (rng.random(count) < share) * (1 + rng.exponential(minutes - 1, count).round().astype(np.int64))
