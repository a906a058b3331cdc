"""Records say what happened, not when it became known. This simulates that, and absences."""

import random
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ...models.events import Event, parse_event
from ...models.minutes import minute, moment
from ...models.scenario import Scenario
from .legs import Leg
from .turns import Turn

#: A smaller change is not announced.
NOTICEABLE = 5
_TIMES = ("arrival", "departure", "since", "until")


class News(NamedTuple):
    at: int
    type: str
    fields: dict[str, Any]


def estimates(scheduled: int, delay: int, chance: random.Random) -> Iterator[tuple[int, int]]:
    """(when it is announced, the estimate). Each comes before the last runs out. None is beyond the truth."""
    at, estimate = scheduled - chance.randint(20, 70), scheduled
    while delay >= NOTICEABLE and estimate < scheduled + delay:
        estimate += chance.randint(15, 45) + (estimate - scheduled) // 2
        estimate = scheduled + delay if estimate > scheduled + delay - NOTICEABLE else estimate
        yield at, estimate
        at = max(at + 1, estimate - chance.randint(10, 40))


def cancelled_at(leg: Leg, chance: random.Random) -> int:
    return leg.departure - chance.randint(30, 180)


def _of_leg(leg: Leg, flight: str, arrives: bool, chance: random.Random) -> Iterator[News]:
    if leg.cancelled:
        yield News(cancelled_at(leg, chance), "flight_cancelled", {"flight": flight})
        return
    end, flying, told = "arrival" if arrives else "departure", leg.arrival - leg.departure, 0
    for at, estimate in estimates(leg.departure, leg.departure_delay or 0, chance):
        told = estimate - leg.departure
        yield News(at, "flight_delayed", {"flight": flight, end: estimate + flying * arrives})
    left = leg.departure + (leg.departure_delay or 0)
    if arrives and leg.diverted:
        yield News(
            left + max(1, flying - chance.randint(15, 30)), "flight_cancelled", {"flight": flight, "remark": "diverted"}
        )
    elif arrives and leg.arrival_delay is not None and abs(leg.arrival_delay - told) >= NOTICEABLE:
        # Time made up or lost on the way shows only on the approach.
        actual = leg.arrival + leg.arrival_delay
        at = max(left, min(actual, leg.arrival + told) - chance.randint(10, 30))
        yield News(
            at,
            "flight_delayed" if leg.arrival_delay > told else "flight_updated",
            {"flight": flight, "arrival": actual},
        )


def absences(shifts: Iterable[tuple[str, str, int, int]], percent: float, seed: int) -> Iterator[News]:
    """Of (key, person, start, end). Most call in before their shift, and the others go home during it."""
    for key, person, start, end in shifts:
        chance = random.Random(f"{seed} {key}")
        if chance.random() < percent / 100:
            since = start if chance.random() < 0.7 else chance.randrange(start, end)
            yield News(
                since - (chance.randint(20, 150) if since == start else 0),
                "staff_absent",
                {"staff": person, "since": since, "until": end},
            )


def simulate(scenario: Scenario, turns: Sequence[Turn], absent: float, seed: int) -> list[Event]:
    shifts = ((f"{s.id} {s.start}", s.staff, minute(s.start), minute(s.end)) for s in scenario.shifts)
    news = list(absences(shifts, absent, seed))
    for turn in turns:
        for leg, arrives in (turn.inbound, True), (turn.outbound, False):
            # Seeded by the leg, so that the stations at its two ends hear the same story.
            news += _of_leg(leg, turn.id, arrives, random.Random(f"{seed} {leg.name} {leg.departure}")) if leg else ()
    return as_events(news, scenario.station, scenario.timezone, minute(scenario.start))


def as_events(news: Sequence[News], station: str, zone: str, start: int) -> list[Event]:
    events = []
    for number, (at, kind, fields) in enumerate(sorted(news, key=lambda item: item.at), 1):
        timed = {name: moment(value, zone) if name in _TIMES else value for name, value in fields.items()}
        events.append(
            parse_event(
                {"id": f"e{number:04}", "station": station, "type": kind, "at": moment(max(at, start), zone), **timed}
            )
        )
    return events
