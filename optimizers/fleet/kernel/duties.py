"""A person's duty as each leg adds to it, and its limits. docs/reference/duty-limits.md has the clauses.

A seat holds the duty in hand, and what earlier ones have left of long rests, nights and extensions. All that has
passed is worked out by the loader, and comes in the sign-on.
"""

from ....models.common.minutes import DAY, HOUR
from ....models.timetable.duties import COLUMNS, EARLY_START, LATE_FINISH
from ....models.timetable.regulations import DISRUPTIVE_DUTIES
from ...common.jit import compiled, inlined
from ...common.records import NEVER, NONE, Row
from .tables import DEADHEAD, Tables


@inlined
def _clock(p: Tables, zone: int, time: int) -> int:
    return p.clocks[zone, min(time // 15, p.clocks.shape[1] - 1)] + time % 15


@inlined
def most_flying(p: Tables, person: Row, duty: Row) -> int:
    return p.longest[person.limits, _clock(p, duty.zone, duty.report), 0]


@compiled
def basic_limit(p: Tables, person: Row, duty: Row) -> int:
    """The last landing that needs no extension."""
    limits = p.limits[person.limits]
    longest = p.longest[person.limits, _clock(p, duty.zone, duty.report), min(max(duty.sectors, 1), COLUMNS)]
    if duty.awake:
        longest = min(longest - max(0, duty.awake - limits.free_standby), limits.with_standby - duty.awake)
    return duty.report + longest


@inlined
def _release(p: Tables, duty: Row) -> int:
    """Nobody is released in the past."""
    return max(duty.landed + p.scalars[0].release, p.scalars[0].now)


@compiled
def rested(p: Tables, person: Row, duty: Row) -> int:
    """The soonest report after a duty."""
    limits, release = p.limits[person.limits], _release(p, duty)
    rest = limits.rest_at_base if duty.place == person.base else limits.rest
    rest = max(rest, (release - duty.report) * limits.rest_as_long_as_duty)
    if limits.rest_as_long_as_ride and duty.landed - duty.arrival > rest and duty.landed > basic_limit(p, person, duty):
        rest = duty.landed - duty.arrival
    return max(release + rest, person.notified)


@compiled
def _is_night(p: Tables, limits: Row, duty: Row) -> bool:
    since = (_clock(p, duty.zone, duty.report) - limits.night_from) % DAY
    end = _release(p, duty) if limits.nights_to_release else duty.arrival
    touches = since < limits.night_length or since + end - duty.report > DAY
    return touches and (limits.nights_to_release or duty.sectors > 0)


@compiled
def _end_of_local_nights(p: Tables, zone: int, time: int, nights: int) -> int:
    end = max(time + -_clock(p, zone, time) % DAY + (nights - 1) * DAY + 6 * HOUR, time + 8 * HOUR)
    return end + HOUR * ((6 * HOUR - _clock(p, zone, end)) % DAY == HOUR)


@compiled
def carry(seat: Row, before: Row) -> None:
    """Give a seat the state that its holder has after another."""
    seat.place, seat.landed, seat.tail, seat.spent = before.place, before.landed, before.tail, before.spent
    seat.report, seat.legs, seat.sectors, seat.flying = before.report, before.legs, before.sectors, before.flying
    seat.arrival, seat.zone, seat.awake, seat.counted = before.arrival, before.zone, before.awake, before.counted
    seat.rested, seat.extended, seat.worked, seat.flown = before.rested, before.extended, before.worked, before.flown
    seat.long_rest_due, seat.has_extended = before.long_rest_due, before.has_extended
    seat.disruptive, seat.nights, seat.last_sectors = before.disruptive, before.nights, before.last_sectors
    seat.trail, seat.timing = before.trail, before.timing


@compiled
def _end_duty(p: Tables, person: Row, duty: Row) -> tuple[int, int]:
    """Count a duty among the earlier ones. Returns when a long rest after it is whole, and when a local night is."""
    limits, release = p.limits[person.limits], _release(p, duty)
    long_rested, night_rested, is_night = release + limits.long_rest, 0, _is_night(p, limits, duty)
    if limits.disruptive_rest:
        into_late = (_clock(p, duty.zone, release) - limits.late_from) % DAY
        is_late = is_night or into_late < (LATE_FINISH[1] - limits.late_from) % DAY
        duty.disruptive += is_late or EARLY_START <= _clock(p, duty.zone, duty.report) < limits.early_until
        longer = release + limits.disruptive_rest * (duty.disruptive >= DISRUPTIVE_DUTIES)
        long_rested = max(long_rested, longer, _end_of_local_nights(p, duty.zone, release, limits.local_nights))
        if is_late and duty.place == person.base:
            night_rested = _end_of_local_nights(p, duty.zone, release, 1)
    duty.has_extended |= duty.arrival - basic_limit(p, person, duty) > limits.small_extension
    duty.nights, duty.last_sectors = (duty.nights + 1) * is_night, duty.sectors
    duty.worked += release - duty.counted
    return long_rested, night_rested


@compiled
def begin_duty(p: Tables, person: Row, duty: Row, leg: Row, time: int) -> int:
    """Let a leg at `time` begin a duty. Returns the soonest report, which may be too late for it."""
    scalars, limits, is_first = p.scalars[0], p.limits[person.limits], duty.legs == 0
    long_rested, night_rested, nights_end = person.long_rested, person.night_rested, person.nights_end
    told = person.told_report if is_first or duty.report < scalars.now else 0
    if not is_first:
        end = _release(p, duty) if limits.nights_to_release else duty.arrival
        nights_end = end + (limits.night_from - _clock(p, duty.zone, end)) % DAY + limits.night_length
        long_rested, night_rested = _end_duty(p, person, duty)
    # The report goes by the schedule or by what they were told, unless they are away or resting.
    zone, latest = p.reference_zones[person.zone, leg.origin], time - scalars.report
    soonest = min(max(leg.scheduled - scalars.report, duty.rested, told), latest)
    for index in range(person.first_span, person.end_span):
        if p.spans[index].until <= latest:
            soonest = max(soonest, p.spans[index].until)
    if soonest < night_rested and EARLY_START <= _clock(p, zone, soonest) < limits.early_until:
        soonest = min(night_rested, soonest + limits.early_until - _clock(p, zone, soonest))
    duty.report = duty.arrival = began = min(soonest, latest)
    duty.zone, duty.legs, duty.sectors, duty.flying, duty.extended, duty.awake = zone, 0, 0, 0, 0, 0
    if is_first and person.standby < duty.report:
        began, duty.awake = person.standby, max(0, duty.report - max(person.standby, min(person.wakes, scalars.now)))
    duty.counted = duty.report - (duty.report - began) * limits.standby_percent // 100
    duty.nights *= duty.report < nights_end
    if began >= long_rested:
        duty.long_rest_due, duty.has_extended, duty.disruptive = began + limits.long_rest_gap, False, 0
        if limits.by_calendar_days:
            duty.long_rest_due += DAY - limits.long_rest - _clock(p, zone, began - limits.long_rest)
    return soonest


@inlined
def add_leg(duty: Row, leg: Row, time: int, rank: int) -> None:
    duty.place, duty.landed, duty.legs = leg.destination, time + leg.block, duty.legs + 1
    if rank != DEADHEAD:
        duty.sectors, duty.arrival = duty.sectors + 1, duty.landed
        duty.flying, duty.flown = duty.flying + leg.block, duty.flown + leg.block


@inlined
def _counted_until(p: Tables, limits: Row, duty: Row) -> int:
    return _release(p, duty) if limits.totals_to_release else duty.arrival


@compiled
def _keeps_totals(p: Tables, person: Row, duty: Row, seat: Row) -> bool:
    """Whether each period that ends with a seat's leg keeps its total, once what has dropped out of it is left out."""
    limits, block = p.limits[person.limits], p.legs[seat.leg].block
    for total in p.totals[limits.first_total : limits.end_total]:
        if (total.is_flying and seat.rank == DEADHEAD) or not total.since <= duty.landed - block < total.until:
            continue
        end = duty.landed if total.is_flying else _counted_until(p, limits, duty)
        since, report, at = max(end - total.within, total.since), duty.report, seat.prev
        minutes = end - max(since, end - block if total.is_flying else duty.counted)
        while True:
            before = p.seats[at]
            if not total.is_flying and before.legs and before.report != report:
                minutes += max(0, _counted_until(p, limits, before) - max(since, before.counted))
                report = before.report
            if before.leg == NONE or p.legs[before.leg].has_left:
                break
            if total.is_flying and before.aboard and before.rank != DEADHEAD:
                minutes += max(0, before.landed - max(since, p.legs[before.leg].departure))
            at = before.prev
        for past in p.worked[person.first_worked : person.end_worked]:
            minutes += max(0, past.until - max(since, past.since)) * (past.is_flying == total.is_flying)
        if minutes > total.most:
            return False
    return True


@compiled
def is_legal(p: Tables, person: Row, duty: Row, seat: Row) -> bool:
    """Of a duty that has just had the leg of `seat` added."""
    scalars, limits, leg = p.scalars[0], p.limits[person.limits], p.legs[seat.leg]
    limit, release, is_held = (
        basic_limit(p, person, duty),
        duty.landed + scalars.release,
        seat.resource == seat.published,
    )
    if duty.landed > limit:
        if seat.rank == DEADHEAD:
            # No regulator limits a ride after the last flight, but the search adds none to a day that long.
            if not is_held and duty.landed > limit + person.extension:
                return False
        elif not (
            scalars.may_extend
            and (is_held or leg.is_onward)
            and leg.foreseen <= limit
            and (limits.extends_before_report or duty.report < scalars.now)
            and duty.landed - limit <= min(person.extension, limits.small_extension if duty.has_extended else NEVER)
        ):
            return False
    if seat.rank != DEADHEAD and (duty.sectors > limits.max_legs or duty.flying > most_flying(p, person, duty)):
        return False
    if (release if limits.long_rest_bounds_release else duty.report) > duty.long_rest_due:
        return False
    is_crowded = duty.nights > 0 and duty.sectors > 0 and max(duty.sectors, duty.last_sectors) > limits.night_sectors
    if (duty.nights >= limits.max_nights or is_crowded) and _is_night(p, limits, duty):
        return False
    if duty.worked + release - duty.counted <= person.most_work and duty.flown <= person.most_flying:
        return True
    return person.counts_totals and _keeps_totals(p, person, duty, seat)
