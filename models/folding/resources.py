"""Events about people, vehicles and the ramp."""

from dataclasses import replace

from .. import events as e
from ..day import Day, Impact
from ..errors import FieldError, unknown
from ..minutes import cut_short, minute, span
from ..roster import Resource
from ..scenario import Schedule, Shift, double_booked
from .common import add_one, apply, newer, overrule


def _shifts(day: Day, person: str) -> list[Resource]:
    if person not in day.roster.people:
        raise unknown("staff", person, "person", day.roster.people)
    return day.roster.people[person]


def _vehicle(day: Day, name: str) -> Resource:
    if name not in day.roster or day.roster[name].shift:
        raise unknown("vehicle", name, "vehicle", (key for key, r in day.roster.items() if not r.shift))
    return day.roster[name]


def _go_away(day: Day, event: e.Event, resources: list[Resource], absence: tuple[int, int]) -> Impact:
    since, until = absence
    for resource in resources:
        # News of the return may have overtaken news of the absence.
        returned = resource.known.get("return", 0)
        if returned > event.at.timestamp() and since <= returned // 60:
            until = min(until, int(returned // 60))
    return _set_away(day, resources, [*resources[0].away, (since, until)])


def _come_back(day: Day, event: e.StaffReturned | e.VehicleReturned, resources: list[Resource]) -> Impact:
    known = newer(resources[0].known, event, ["return"])
    for resource in resources:
        resource.known["return"] = known["return"]
    return _set_away(day, resources, cut_short(resources[0].away, minute(event.time or event.at)))


def _set_away(day: Day, resources: list[Resource], spans: list[tuple[int, int]]) -> Impact:
    spans = sorted({(since, until) for since, until in spans if since < until})
    for resource in resources:
        resource.away = list(spans)
        if resource.shift:
            day.absences[resource.shift.staff] = list(spans)
    return Impact(resources={resource.id for resource in resources})


@apply.register
def _absent(event: e.StaffAbsent, day: Day) -> Impact:
    return _go_away(day, event, _shifts(day, event.staff), span(event.since, event.until))


@apply.register
def _break_down(event: e.VehicleUnavailable, day: Day) -> Impact:
    return _go_away(day, event, [_vehicle(day, event.vehicle)], span(event.since, event.until))


@apply.register
def _return_to_work(event: e.StaffReturned, day: Day) -> Impact:
    return _come_back(day, event, _shifts(day, event.staff))


@apply.register
def _return_to_service(event: e.VehicleReturned, day: Day) -> Impact:
    return _come_back(day, event, [_vehicle(day, event.vehicle)])


@apply.register
def _fall_ill(event: e.StaffTakenIll, day: Day) -> Impact:
    shifts = _shifts(day, event.staff)
    impact = _go_away(day, event, shifts, span(event.at, event.until))
    for name, placement in [stop for shift in shifts for stop in day.plan.route(shift.id)]:
        if placement.start < day.now < placement.end and day.plan.placements.get(name) == placement:
            job = day.jobs[day.tasks[name].job]
            day.update(replace(job, broken_off=job.broken_off | {name: (day.now, placement.end - day.now)}))
            overrule(day, name, placement._replace(end=day.now), impact)
            day.reported.add(name)
    return impact


@apply.register
def _add_shift(event: e.ShiftAdded, day: Day) -> Impact:
    return add_one(day, "shift", Schedule(shifts=[event.shift]))


@apply.register
def _change_shift(event: e.ShiftChanged, day: Day) -> Impact:
    resource = day.roster.get(event.shift)
    if resource is None or (old := resource.shift) is None:
        raise unknown("shift", event.shift, "shift", (key for key, r in day.roster.items() if r.shift))
    given = [name for name in ("start", "end", "max_overtime", "breaks") if getattr(event, name) is not None]
    known = newer(resource.known, event, given)
    changes = {name: getattr(event, name) for name in given if known[name] == event.at.timestamp()}
    taken = {rule.number for rule, _ in day.breaks_taken(resource)}
    if "breaks" in changes:
        if any(changes["breaks"][number : number + 1] != [old.breaks[number]] for number in taken):
            raise FieldError("breaks", len(changes["breaks"]), "keep each break that has been taken as it is")
    elif not taken and "start" in changes and "end" in changes:
        step = changes["start"] - old.start
        changes["breaks"] = [{**dict(b), "earliest": b.earliest + step, "latest": b.latest + step} for b in old.breaks]
    shift = Shift.parse(dict(old) | changes)
    siblings = day.roster.people[shift.staff]
    for other in siblings:
        if other is not resource and other.shift and other.shift.start < shift.end and shift.start < other.shift.end:
            raise FieldError("end", shift.end, double_booked(other.shift))

    impact = Impact(resources={other.id for other in siblings})
    for number in range(len(shift.breaks), len(old.breaks)):
        if day.plan.breaks.pop((shift.id, number), None) is not None:
            impact.breaks_lost.add((shift.id, number))
    resource.known = known
    resource.reschedule(shift)
    day.roster.set_deadlines(shift.staff)
    return impact


@apply.register
def _close_ramp(event: e.RampClosed, day: Day) -> Impact:
    day.closures = sorted({*day.closures, span(event.since, event.until)})
    return _held_up(day, *span(event.since, event.until))


@apply.register
def _reopen_ramp(event: e.RampReopened, day: Day) -> Impact:
    time = minute(event.time or event.at)
    planned = max((until for since, until in day.closures if since <= time), default=time)
    day.closures = [(since, until) for since, until in cut_short(day.closures, time) if since < until]
    return _held_up(day, time, planned + 1)


def _held_up(day: Day, since: int, until: int) -> Impact:
    """The jobs with outdoor work planned in a period."""
    during = (name for name, p in day.plan.placements.items() if since < p.end and day.now <= p.start < until)
    return Impact({day.tasks[name].job for name in during if not day.tasks[name].work.indoor})
