"""A fleet's airports: their clocks, curfews and capacities, and the distances between them."""

import math
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..common.airports import airports
from ..common.fields import minute_of_day
from ..common.minutes import DAY, FOREVER, HOUR, Span, minute, span
from ..timetable.rules import kilometres
from .scenario import Airport, Fleet

#: The two ends of a leg, as they index a capacity.
DEPARTURES, ARRIVALS = 0, 1
#: A ferry on a route that no leg flies: its minutes to taxi, climb and land, and its kilometres a minute.
_FERRY_MINUTES, _FERRY_SPEED = 30, 13
#: No schedule has more kilometres a minute, whatever the wind.
_FASTEST = 18


class CapacityLimit(NamedTuple):
    """An airport's capacity for a while. None leaves an end as it was."""

    since: int
    until: int
    departures: int | None
    arrivals: int | None


def zone_of(fleet: Fleet, airport: str) -> str:
    known = fleet.airports.get(airport)
    return (known and known.timezone) or fleet.timezone


def curfew_spans(fleet: Fleet, airport: str, reach: Span) -> list[Span]:
    """Each curfew on each day of `reach`."""
    zone = ZoneInfo(zone_of(fleet, airport))
    first, last = ((end - minute(fleet.start)) // DAY for end in reach)
    spans = []
    for curfew in fleet.airports[airport].curfews:
        since, until = minute_of_day(curfew.since), minute_of_day(curfew.until)
        if until <= since:
            until += DAY
        for days in range(first, last + 1):
            midnight = datetime.combine(fleet.start.date() + timedelta(days), time(), zone)
            spans.append(span(midnight + timedelta(minutes=since), midnight + timedelta(minutes=until)))
    return spans


def capacities(airport: Airport, announced: Iterable[CapacityLimit]) -> list[CapacityLimit]:
    """In the order in which they overrule each other. Each holds for every clock hour that it touches."""
    limits = [CapacityLimit(-FOREVER, FOREVER, airport.departures, airport.arrivals)]
    limits += [CapacityLimit(*span(own.since, own.until), own.departures, own.arrivals) for own in airport.restrictions]
    return [
        limit._replace(since=limit.since // HOUR * HOUR, until=-(-limit.until // HOUR) * HOUR)
        for limit in (*limits, *announced)
        if (limit.departures, limit.arrivals) != (None, None) and limit.since < limit.until
    ]


def ferry_minutes(fleet: Fleet, origin: str, destination: str) -> int | None:
    """By their distance. None if either has no position."""
    distance = kilometres(fleet.airports.get(origin), fleet.airports.get(destination))
    return None if math.isinf(distance) else _FERRY_MINUTES + round(distance / _FERRY_SPEED)


def countries(origin: str, destination: str, minutes: int) -> tuple[str | None, str | None]:
    """Of the ends of a journey that takes so long, by the shipped list.

    A made-up code is often some real airport's too. So the list counts only if it has both, and the time fits them.
    """
    ends = [airports().get(name) for name in (origin, destination)]
    if not (ends[0] and ends[1]):
        return None, None
    distance = kilometres(*(Airport(latitude=own["lat"], longitude=own["lon"]) for own in (ends[0], ends[1])))
    return (ends[0]["country"], ends[1]["country"]) if distance <= _FASTEST * minutes else (None, None)
