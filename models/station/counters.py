"""Check-in: how many counters a flight needs in each period, and the rule for where they are."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from ..common.errors import FieldError
from ..common.minutes import Span
from .hall import Hall
from .scenario import Flight

MAX_PASSENGERS = 2_000
#: The attribute that names the common check-in of a flight which has no counters of its own.
COMMON = "common_check_in"


class CheckIn(NamedTuple):
    """When a flight's check-in opens, and the counters that it needs in each period from then."""

    start: int
    counts: tuple[int, ...]


@lru_cache(maxsize=64)
def _layout(rows: tuple[tuple[str, int], ...]) -> tuple[str | None, ...]:
    return tuple(name for row, count in rows for name in (*(f"{row}{n + 1}" for n in range(count)), None))[:-1]


def layout(hall: Hall) -> tuple[str | None, ...]:
    """The counter at each position. There is an empty one between two rows, so that no run spans both."""
    return _layout(tuple(hall.rows.items()))


def passengers_of(hall: Hall, flight: Flight) -> int:
    value = (flight.model_extra or {}).get("passengers", hall.passengers)
    try:
        passengers = int(float(value or 0))
    except (TypeError, ValueError, OverflowError):
        passengers = -1
    if not 0 <= passengers <= MAX_PASSENGERS:
        raise FieldError(f"passengers of flight {flight.id}", value, f"give a number from 0 to {MAX_PASSENGERS:,}")
    return passengers


def opening(hall: Hall, departure: int) -> Span:
    start = (departure - hall.opens) // hall.period * hall.period
    return start, start + (hall.opens - hall.closes) // hall.period * hall.period


def queue(hall: Hall, flights: Sequence[tuple[int, int]]) -> list[float]:
    """For (departure, passengers) in order: the minutes of service that have come by each minute of their check-in."""
    first = opening(hall, flights[0][0])[0]
    come = [0.0] * (opening(hall, flights[-1][0])[1] - first + 1)
    for departure, passengers in flights:
        start, end = opening(hall, departure)
        own = arrived(passengers * hall.service_seconds / 60, hall.arrivals, max(1, end - start - hall.max_wait))
        for minute in range(start - first, len(come)):
            come[minute] += own[min(minute - start + first, len(own) - 1)]
    return come


def check_in_demand(hall: Hall, flight: Flight, departure: int) -> CheckIn | None:
    if not (passengers := passengers_of(hall, flight)) or (flight.model_extra or {}).get(COMMON):
        return None
    periods = (hall.opens - hall.closes) // hall.period
    counts = _counts(
        passengers * hall.service_seconds / 60, tuple(hall.arrivals), periods, hall.period, hall.max_wait, hall.varying
    )
    return CheckIn(opening(hall, departure)[0], counts)


def arrived(work: float, shares: Sequence[float], minutes: int) -> list[float]:
    """The minutes of service that have come to the queue by each minute. Each share comes evenly over its slice."""
    totals = [0.0, *accumulate(shares)]
    places = (divmod(minute * len(shares), minutes) for minute in range(minutes))
    return [work * (totals[index] + shares[index] * part / minutes) / totals[-1] for index, part in places] + [work]


@lru_cache(maxsize=4096)
def _counts(
    work: float, shares: tuple[float, ...], periods: int, length: int, wait: int, varying: bool
) -> tuple[int, ...]:
    """The fewest counter periods at which, first come first served, nobody waits too long and all are served.

    Counts rise and then fall, and never pass the constant number that would do, so that each counter opens once.
    """
    # Whoever comes in the last `wait` minutes before the close would miss it, so arrivals end before those.
    come = arrived(work, shares, max(1, periods * length - wait))
    come += [work] * (periods * length + 1 - len(come))

    def serve(period: int, served: float, counters: int) -> float | None:
        for minute in range(period * length + 1, (period + 1) * length + 1):
            served = min(come[minute], served + counters)
            if served < come[max(0, minute - wait)] - 1e-9:
                return None
        return served

    def best(choices: range) -> tuple[int, ...] | None:
        # By (count, whether it has fallen, total so far): the most work served, and how.
        states: dict[tuple[int, bool, int], tuple[float, tuple[int, ...]]] = {(0, False, 0): (0.0, ())}
        for period in range(periods):
            before, states = states, {}
            for (last, has_fallen, total), (served, path) in before.items():
                for count in (count for count in choices if count <= last or not has_fallen):
                    key, then = (count, has_fallen or count < last, total + count), serve(period, served, count)
                    if then is not None and then > states.get(key, (-1.0, ()))[0]:
                        states[key] = then, (*path, count)
        return min((path for _, path in states.values()), key=lambda path: (sum(path), max(path)), default=None)

    constant = math.ceil(work / (periods * length))
    while not (found := best(range(constant, constant + 1))):
        constant += 1
    return (best(range(1, constant + 1)) or found) if varying and constant <= 16 else found


def longest_wait(hall: Hall, come: Sequence[float], counts: Sequence[int]) -> float:
    """By playing the queue through, for checking. Infinite if someone is left at the close."""
    minutes, served, longest = len(counts) * hall.period, 0.0, 0
    for minute in range(1, minutes + 1):
        served = min(come[min(minute, len(come) - 1)], served + counts[(minute - 1) // hall.period])
        # The head of the queue came in the first minute by which more had come than has been served.
        head = bisect_right(come, served + 1e-6)
        longest = max(longest, minute + 1 - head if head < len(come) else 0)
    return longest if served > come[-1] - 1e-6 else math.inf
