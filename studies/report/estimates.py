"""What a new estimate does to a delay that was ours. The plan forgets that, so it is noted as the events go by."""

from collections.abc import Sequence

from ...models.common.events import Event, FlightUpdated, LegReported
from ...models.common.minutes import minute
from ...models.station.state import StationState
from ...models.station.tasks import TOBT_STEP, Job
from .departures import flight_record, with_our_minutes
from .records import FlightRecord

#: A flight before some events, and its record then.
Held = list[tuple[Job, FlightRecord]]


class Estimates:
    def __init__(self) -> None:
        #: By flight: how it stood when its delay was last known to be ours, and the minutes that another has hidden.
        self._ours: dict[str, FlightRecord] = {}
        self._overtaken: dict[str, int] = {}

    def before(self, state: StationState, events: Sequence[Event]) -> Held:
        """The flights that these events may give an estimate, and whose delay is past putting right."""
        names = {event.flight for event in events if isinstance(event, FlightUpdated) and event.departure}
        for report in (event for event in events if isinstance(event, LegReported) and event.departure):
            number = report.number.lstrip("0")
            names.update(name for name, job in state.jobs.items() if number in f"{name} {job.source.model_extra}")
        jobs = (state.jobs[name] for name in sorted(names & state.jobs.keys()))
        records = ((job, flight_record(state, job, "")) for job in jobs if job.flight and job.departure)
        held = ((job, own) for job, own in records if own.handling_delay)
        return [(job, own) for job, own in held if job.echo or state.has_begun(own.held_by or "")]

    def after(self, state: StationState, held: Held) -> None:
        for was, record in held:
            job = state.jobs.get(was.id)
            if not (job and record.left) or (job.departure or 0) <= (was.departure or 0):
                continue
            if was.echo or (job.departure or 0) <= minute(record.left) + TOBT_STEP:
                self._ours[job.id] = with_our_minutes(record, self._ours.get(job.id))
            else:
                self._overtaken[job.id] = max(record.handling_delay, self._overtaken.get(job.id, 0))

    def record(self, state: StationState, job: Job, day: str) -> FlightRecord:
        return with_our_minutes(flight_record(state, job, day, self._overtaken.get(job.id, 0)), self._ours.get(job.id))

    def keep_only(self, flights: set[str]) -> None:
        self._ours = {name: own for name, own in self._ours.items() if name in flights}
        self._overtaken = {name: late for name, late in self._overtaken.items() if name in flights}
