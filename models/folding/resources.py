"""Events about people, vehicles and the ramp."""

from dataclasses import replace

from .. import events as e
from ..day import Day, Impact
from ..errors import FieldError, unknown
from ..minutes import Span, cut_short, minute, span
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


def _overtaken(known: dict[str, float], event: e.Event, period: Span) -> Span:
    """A period as it stands if news of its end has come before the news of its start."""
    if known.get("return", 0) > event.at.timestamp():
        return cut_short([period], int(known["returned"]))[0]
    return period


def _end(known: dict[str, float], event: e.StaffReturned | e.VehicleReturned | e.RampReopened) -> dict[str, float]:
    return newer(known, event, ["return"]) | {"returned": minute(event.time or event.at)}


def _go_away(day: Day, event: e.Event, resources: list[Resource], absence: Span) -> Impact:
    return _set_away(day, resources, [*resources[0].away, _overtaken(resources[0].known, event, absence)])


def _come_back(day: Day, event: e.StaffReturned | e.VehicleReturned, resources: list[Resource]) -> Impact:
    known = _end(resources[0].known, event)
    for resource in resources:
        resource.known |= {name: known[name] for name in ("return", "returned")}
    return _set_away(day, resources, cut_short(resources[0].away, int(known["returned"])))


def _set_away(day: Day, resources: list[Resource], spans: list[Span]) -> Impact:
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
    absence, impact = _overtaken(shifts[0].known, event, span(event.at, event.until)), Impact()
    in_hand = [(task, p) for shift in shifts for task, p in day.plan.route(shift.id) if p.start < day.now < p.end]
    for name, _ in in_hand:
        if name + "+" in day.tasks:
            raise FieldError("staff", event.staff, f"the rest of {name} needs the id {name}+, which is in use")
    for name, placement in in_hand if day.now < absence[1] else ():
        job = day.jobs[day.tasks[name].job]
        stopped, known = {name: (day.now, placement.end - day.now)}, {f"end of {name}": event.at.timestamp()}
        day.update(replace(job, broken_off=job.broken_off | stopped, known=job.known | known))
        overrule(day, name, placement._replace(end=day.now), impact)
        day.reported.add(name)
    impact.add(_set_away(day, shifts, [*shifts[0].away, absence]))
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
    if other := day.roster.clash(shift):
        raise FieldError("end", shift.end, double_booked(other))

    impact = Impact(resources={sibling.id for sibling in day.roster.people[shift.staff]})
    standing = {rule.number: rule for rule in resource.breaks}
    resource.known = known
    resource.reschedule(shift)
    # An unchanged break stays as it was: stretched, or presumed taken. So is one moved into the past.
    same = {n for n, (was, is_now) in enumerate(zip(old.breaks, shift.breaks, strict=False)) if was == is_now}
    rules = (
        standing.get(r.number) if r.number in same else r if r.latest >= day.now else None for r in resource.breaks
    )
    resource.breaks = [rule for rule in rules if rule]
    for number in standing.keys() - {rule.number for rule in resource.breaks}:
        if day.plan.breaks.pop((shift.id, number), None) is not None:
            impact.breaks_lost.add((shift.id, number))
    day.roster.set_deadlines(shift.staff)
    return impact


@apply.register
def _close_ramp(event: e.RampClosed, day: Day) -> Impact:
    closure = _overtaken(day.ramp_news, event, span(event.since, event.until))
    day.closures = sorted({(since, until) for since, until in [*day.closures, closure] if since < until})
    return _held_up(day, *closure)


@apply.register
def _reopen_ramp(event: e.RampReopened, day: Day) -> Impact:
    day.ramp_news = _end(day.ramp_news, event)
    time = minute(event.time or event.at)
    planned = max((until for since, until in day.closures if since <= time), default=time)
    day.closures = [(since, until) for since, until in cut_short(day.closures, time) if since < until]
    return _held_up(day, time, planned + 1)


def _held_up(day: Day, since: int, until: int) -> Impact:
    """The jobs with outdoor work planned in a period."""
    during = (name for name, p in day.plan.placements.items() if since < p.end and day.now <= p.start < until)
    return Impact({day.tasks[name].job for name in during if not day.tasks[name].work.indoor})
