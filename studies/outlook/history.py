"""What a station's earlier days say of delays, absences and lengths."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...engine.timeline.days import day_of_scenario
from ...engine.timeline.matching import match_all
from ...feeds.days import RecordedDay, day_files, read_day
from ...models.common.errors import InputError
from ...models.common.minutes import minute
from ...models.factory import open_store
from ...models.station.state import StationState
from ..evaluation import find_days
from ..parallel import in_parallel
from ..report.accounts import Accounts, JobAccount
from ..report.building import is_cut_short
from ..report.files import chosen, notes_on, plans_in, read_accounts
from ..report.lengths import by_standard

#: Only the latest so many days count, since schedules and seasons change.
MOST_DAYS = 56
#: Going through a day's plans takes seconds, so of folders only the last so many give lengths and a correction.
_FOLLOWED = 7


class PastFlight(NamedTuple):
    id: str
    #: When it was due, in the minutes of `models.common.minutes`.
    scheduled: int
    #: None for one with no such end.
    arrival_delay: int | None
    #: The minutes of its departure's delay that came from neither the station nor its aircraft.
    other_delay: int | None
    is_cancelled: bool


@dataclass
class PastDay:
    flights: list[PastFlight] = field(default_factory=list)
    #: For each shift that was no standby, the share of it for which its person was absent.
    absences: list[float] = field(default_factory=list)
    #: What its late and undone work cost, and its minutes of overtime.
    late_cost: int = 0
    overtime: int = 0
    #: The station with that day in it, if the day had plans and is still held whole.
    state: StationState | None = None


@dataclass
class History:
    days: dict[str, PastDay] = field(default_factory=dict)
    #: By `key_of` a standard: its reported minutes.
    lengths: dict[str, list[int]] = field(default_factory=dict)
    #: The minutes by which work that could not wait began after it could have.
    lags: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def history_of(parts: Sequence[Accounts], before: str, notes: Iterable[str] = ()) -> History:
    """Of the days `before` the one that is asked about. One that is only half over would seem calmer than it is."""
    jobs = defaultdict[str, list[JobAccount]](list)
    for job in (job for part in parts for job in part.jobs if job.day < before and part.has_all_since(job.day)):
        jobs[job.day].append(job)
    over = [day for day, own in sorted(jobs.items()) if not is_cut_short(own)][-MOST_DAYS:]
    days = {day: PastDay([own for job in jobs[day] if (own := _past_flight(job))]) for day in over}
    for shift in (own.worked.record for part in parts for own in part.shifts):
        if past := days.get(shift.day):
            past.overtime += shift.overtime
            past.absences += [shift.absent / max(1, shift.absent + shift.minutes)] * (shift.standby is None)
    for day, past in days.items():
        past.late_cost = sum(job.own_cost for job in jobs[day])
        if any(job.services for job in jobs[day]):
            past.state = next((state for part in parts if (state := part.state_holding(day))), None)
    kept = [job for day in over for job in jobs[day]]
    lengths = dict(by_standard(own for job in kept for own in job.measured))
    return History(days, lengths, [lag for job in kept for lag in job.lags], list(dict.fromkeys(notes)))


def _past_flight(job: JobAccount) -> PastFlight | None:
    if (flight := job.flight) is None or (due := flight.scheduled or flight.scheduled_arrival) is None:
        return None
    arrival = (flight.arrival_delay or 0) if flight.scheduled_arrival else None
    return PastFlight(
        flight.flight, minute(due), arrival, flight.other_delay if flight.scheduled else None, flight.cancelled
    )


def read_history(
    places: Sequence[Path], station: str, before: str, encoding: str | None, on_error: Callable[[InputError], None]
) -> History:
    """From folders of days. Those of the day `before` and later are not even read."""
    days = {}
    for folder in find_days(places):
        scenario = chosen(read_day(day_files(folder)[0], None, encoding, on_error), station).scenario
        if (day := day_of_scenario(scenario)) < before:
            days[day] = folder
    latest = [days[day] for day in sorted(days)[-MOST_DAYS:]]
    followed = [folder for folder in latest if plans_in(folder).exists()][-_FOLLOWED:]
    read = list(in_parallel(_read, [(folder, station, folder in followed, encoding) for folder in latest]))
    return history_of([accounts for accounts, _ in read], before, (note for _, notes in read for note in notes))


def _read(folder: Path, station: str, follows_plans: bool, encoding: str | None) -> tuple[Accounts, list[str]]:
    skipped: list[InputError] = []
    day = chosen(read_day(*day_files(folder), encoding, skipped.append), station)
    accounts = read_accounts(day, plans_in(folder), encoding, []) if follows_plans else _without_plans(day)
    notes = [*notes_on(day), *(f"a line is skipped: {error}" for error in skipped[:1])]
    return accounts, [f"Of the history: {note}" for note in notes]


def _without_plans(day: RecordedDay) -> Accounts:
    store = open_store(day.scenario)
    store.revisions += 1
    for event in sorted(day.events, key=lambda event: event.at):
        store.take(match_all([event], store.state)[0], minute(event.at))
    store.state.now = max(store.state.now, store.state.last_due())
    return Accounts.of(store)
