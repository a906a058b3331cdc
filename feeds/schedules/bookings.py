"""Simulated passengers for a fleet, since on-time records have none."""

import random
from bisect import bisect_left
from collections import defaultdict
from typing import Any

from ...models.common.leg import Leg
from ...models.common.minutes import minute
from ...models.fleet.itineraries import Itinerary
from ...models.fleet.scenario import Fleet

#: The seats of a type that does not say, and what a minute of flying adds to the fare in each cabin.
_CABINS, _FARES = {"business": 12, "economy": 126}, {"first": 6, "business": 3, "economy": 1.2}
#: The least and most share of the seats that is sold, and the share of a leg's passengers who may change at its end.
_LOADS, _CHANGING = (0.6, 0.95), 0.4
#: Connections leave so many minutes to spare, at the least and at the most. A leg feeds so many others.
_SPARE, _FEEDS = (5, 120), 8


def with_passengers(fleet: Fleet, seed: int) -> Fleet:
    rng, departures = random.Random(seed), defaultdict[str, list[Leg]](list)
    types = {
        name: kind if kind.cabins or kind.seats else kind.revised(cabins=_CABINS) for name, kind in fleet.types.items()
    }
    kinds, legs = {own.id: types[own.type] for own in fleet.aircraft}, sorted(fleet.legs, key=lambda leg: leg.departure)
    unsold, itineraries = dict[tuple[str, str], int](), list[dict[str, Any]]()
    for leg in legs:
        kind, load = types[leg.type] if leg.type else kinds[leg.aircraft or ""], rng.uniform(*_LOADS)
        unsold |= {(leg.id, cabin): int(load * n) for cabin, n in (kind.cabins or {"economy": kind.seats or 0}).items()}
        departures[leg.origin].append(leg)

    def sell(route: list[Leg], cabin: str, wanted: int) -> None:
        if count := min(wanted, *(unsold.get((leg.id, cabin), 0) for leg in route)):
            unsold.update({(leg.id, cabin): unsold[leg.id, cabin] - count for leg in route})
            fare = 50 + round(_FARES[cabin] * sum(minute(leg.arrival) - minute(leg.departure) for leg in route))
            booking = {"legs": [leg.id for leg in route], "passengers": count, "cabin": cabin, "fare": fare}
            itineraries.append({"id": f"I{len(itineraries) + 1:05}", **booking})

    for leg in legs:
        there, ready = departures[leg.destination], minute(leg.arrival) + fleet.min_connection(leg.destination)
        first, last = (bisect_left(there, ready + spare, key=lambda own: minute(own.departure)) for spare in _SPARE)
        onward = [own for own in there[first:last] if own.destination != leg.origin]
        for cabin in _FARES:
            each = _CHANGING * unsold.get((leg.id, cabin), 0) / _FEEDS
            for other in rng.sample(onward, min(len(onward), _FEEDS)):
                sell([leg, other], cabin, round(each * rng.uniform(0, 2)))
    for leg in legs:
        for cabin in _FARES:
            sell([leg], cabin, unsold.get((leg.id, cabin), 0))
    notes = fleet.import_notes | {
        "simulated": [*fleet.import_notes.get("simulated", ()), "seats, passengers and fares"]
    }
    return fleet.revised(types=types, itineraries=itineraries, import_notes=notes)


def one_way(fleet: Fleet) -> Fleet:
    """A booking that comes back to where it began becomes two, parted at its longest stay.

    As one journey it could be rebooked on any two legs that return there.
    """
    services, itineraries = fleet.services(), list[Itinerary]()
    for own in fleet.itineraries:
        legs = [services[name] for name in own.legs]
        if legs[0].origin != legs[-1].destination or len(legs) < 2:
            itineraries.append(own)
            continue
        turn = max(range(1, len(legs)), key=lambda n: legs[n].departure - legs[n - 1].arrival)
        for way, part in ("out", slice(turn)), ("back", slice(turn, None)):
            itineraries.append(
                own.revised(id=f"{own.id}-{way}", legs=own.legs[part], cabins=own.cabins[part], fare=own.fare / 2)
            )
    return fleet.revised(itineraries=itineraries) if itineraries else fleet
