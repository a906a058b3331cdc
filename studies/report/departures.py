"""A flight's delay, divided between the station, the inbound aircraft and everything else."""

from dataclasses import replace
from typing import Any

from ...models.common.airlines import airline
from ...models.common.leg import designator
from ...models.common.minutes import DAY, minute, moment
from ...models.station.scenario import Flight
from ...models.station.state import StationState
from ...models.station.tasks import Job, Task, awaited, is_after_off_blocks, is_for_departure, lasts_into_departure
from . import delay_codes, evidence
from .causes import service_name, trace
from .records import Evidence, FlightRecord


def airline_of(flight: Flight) -> str:
    given = flight.model_extra or {}
    code = given.get("carrier") or given.get("airline") or (designator(flight.id) or ["unknown"])[0]
    return airline(str(code))


def holding_tasks(state: StationState, job: Job, tasks: list[Task]) -> list[Task]:
    """Those whose lateness is the flight's. Real work often catches up, so with reports only the last ones count."""
    wanted = [task for task in tasks if task.wanted]
    made_up_later = awaited(wanted) if state.rules.reports else set()
    own = (task for task in wanted if job.departure is None or is_for_departure(task.work))
    return [task for task in own if task.delays_job and task.id not in made_up_later]


def least_delay(state: StationState, job: Job) -> int:
    """The minutes by which the aircraft came too late for its standards, however many people had been waiting."""
    if job.departure is None or (job.arrival is None and job.aircraft_in is None):
        return 0
    plain = replace(job, echo=None, off_blocks=None, broken_off={}, lengths={})
    long_there = replace(plain, arrival=job.arrival and job.departure - DAY, aircraft_in=None)
    if not (delay := _with_ample_staff(state, plain)):
        return 0
    return max(0, delay - _with_ample_staff(state, long_there))


def _with_ample_staff(state: StationState, job: Job) -> int:
    tasks, ends, lateness = state.make_tasks(job), dict[str, int](), dict[str, int]()
    for task in (task for task in tasks if task.wanted):
        start = max([task.earliest, *(ends[own.task] + own.least for own in task.after if own.task in ends)])
        ends[task.id], lateness[task.id] = start + task.minutes, start - task.due
        if task.id in state.reported and (done := state.plan.placements.get(task.id)):  # it may have been quicker
            ends[task.id], lateness[task.id] = min(ends[task.id], done.end), min(start, done.start) - task.due
    return max([0, *(lateness[task.id] for task in holding_tasks(state, job, tasks))])


def flight_record(state: StationState, job: Job, day: str, overtaken: int = 0) -> FlightRecord:
    flight = job.flight
    assert flight
    fields: dict[str, Any] = {
        "day": day,
        "flight": job.id,
        "airline": airline_of(flight),
        "scheduled": flight.departure,
    }
    fields["scheduled_arrival"] = flight.arrival
    if job.cancelled:
        return FlightRecord(**fields, cancelled=True)
    if flight.arrival and job.arrival is not None and "arrival" not in job.lost:
        fields["arrival_delay"] = job.arrival - minute(flight.arrival)
    fields["undone"] = [service_name(task) for task in state.tasks_of[job.id] if task.id in state.uncovered]
    if "departure" in job.lost:
        return FlightRecord(**fields, cancelled=True)
    placements = state.plan.placements
    holding = [task for task in holding_tasks(state, job, state.tasks_of[job.id]) if task.id in placements]
    # Of several that are equally late, the last one shows the whole chain.
    last = max(reversed(holding), key=lambda task: _lateness(state, job, task), default=None)
    late = max(0, _lateness(state, job, last)) if last else 0
    if flight.departure:
        fields |= _departure(state, job, minute(flight.departure), holding, late)
    else:
        fields["handling_delay"] = late
    if fields["handling_delay"]:
        fields |= _holding(state, job, last if late else None, fields)
    elif uncovered := next((task for task in state.tasks_of[job.id] if task.id in state.uncovered), None):
        fields["held_by"] = uncovered.id
    return FlightRecord(**fields, overtaken=overtaken if fields.get("other_delay") else 0)


def _lateness(state: StationState, job: Job, task: Task) -> int:
    """Work that began in time holds the flight too, if it goes on past the departure."""
    placement, departure = state.plan.placements[task.id], job.anchors(state.rules).get("departure")
    if departure is None or lasts_into_departure(task.work):
        return task.lateness(placement)
    return max(task.lateness(placement), placement.end - max(departure, task.due + task.minutes))


def with_our_minutes(record: FlightRecord, earlier: FlightRecord | None) -> FlightRecord:
    """`earlier` is how the flight stood when our delay had come back as an estimate, before another replaced that."""
    if earlier is None or (minutes := min(earlier.handling_delay - record.handling_delay, record.other_delay)) <= 0:
        return record
    ours = record.handling_delay + minutes
    codes = [f"{code.partition('/')[0]}/{ours}" for code in earlier.delay_codes[: bool(earlier.cause)]]
    fields = {"handling_delay": ours, "other_delay": record.other_delay - minutes, "overtaken": 0}
    fields |= earlier.model_dump(include={"held_by", "cause", "chain"})
    return record.model_copy(update=fields | {"delay_codes": codes + record.delay_codes[bool(record.cause) :]})


def _departure(state: StationState, job: Job, scheduled: int, holding: list[Task], late: int) -> dict[str, Any]:
    anchors = job.anchors(state.rules)
    # Work after off-blocks, such as de-icing at a pad, holds a flight that has left its stand.
    at_the_stand = [task for task in holding if not is_after_off_blocks(task.work)]
    lateness = [(_lateness(state, job, task), task) for task in at_the_stand]
    held_until = max(
        [anchors["departure"], *(anchors["departure"] + own + t.slot_wait for own, t in lateness if own > 0)]
    )
    left = max(held_until, job.leaves_at(anchors)) if job.off_blocks is None else job.off_blocks
    late_at_the_stand = max([0, *(own for own, _ in lateness), job.echo.tobt - anchors["departure"] if job.echo else 0])
    after_leaving = max(0, late - late_at_the_stand)
    held = min(late_at_the_stand, max(0, left - anchors["departure"])) + after_leaving
    delay = max(0, left + after_leaving - scheduled)
    handling = min(delay, max(0, held - least_delay(state, job))) if held else 0
    inbound = min(delay - handling, _late_by_its_aircraft(state, job, scheduled)) if delay > handling else 0
    other = delay - handling - inbound
    is_late_in = job.aircraft_in or (job.arrival or 0) > (Job.of(job.source).arrival or 0)
    codes = [f"{delay_codes.LATE_INBOUND if is_late_in else delay_codes.SHORT_TURN}/{inbound}"] * bool(inbound)
    if for_start_up := min(other, max(0, (job.tsat or 0) - anchors["departure"])):
        codes.append(f"{delay_codes.START_UP}/{for_start_up}")
    return {
        "left": moment(left, state.scenario.timezone),
        "evidence": _evidence(state, job, at_the_stand, left),
        "delay": delay,
        "handling_delay": handling,
        "inbound_delay": inbound,
        "other_delay": other,
        "delay_codes": codes,
    }


def _late_by_its_aircraft(state: StationState, job: Job, scheduled: int) -> int:
    """How late it would have left with no other news than that of its aircraft."""
    alone = replace(job, departure=scheduled, held_since=None, tsat=None)
    return alone.anchors(state.rules)["departure"] - scheduled + least_delay(state, alone)


def _evidence(state: StationState, job: Job, holding: list[Task], left: int) -> Evidence:
    sending = max(holding, key=lambda task: state.plan.placements[task.id].start, default=None)
    is_sent = sending and state.plan.placements[sending.id].start >= left
    if job.off_blocks is not None or (sending and is_sent and evidence.of_start(state, sending) == "reported"):
        return "reported"
    return "presumed" if left <= state.now else "planned"


def _holding(state: StationState, job: Job, last: Task | None, fields: dict[str, Any]) -> dict[str, Any]:
    """With no `last` task that is late, only the TOBT that came back shows the delay."""
    minutes = fields["handling_delay"]
    echoed = state.tasks.get(job.echo.held_by or "") if job.echo else None
    if not (task := last or (echoed if echoed and echoed.id in state.plan.placements else None)):
        steps = [job.echo.reason] if job.echo and job.echo.reason else []
        return {"held_by": job.echo.held_by if job.echo else None, "chain": steps}
    chain = trace(state, task, minutes)
    codes = [f"{delay_codes.handling_code(chain)}/{minutes}", *fields.get("delay_codes", ())] if job.departure else []
    return {"held_by": chain.held_by.id, "cause": chain.cause, "chain": chain.steps, "delay_codes": codes}
