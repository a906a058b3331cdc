"""Links a station's arrivals and departures into turnarounds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ...models.common.aircraft import body_of
from ...models.common.errors import InputError
from ...models.common.fields import MAX_LOCATIONS
from ...models.common.minutes import moment
from ...models.station.scenario import Travel
from .legs import RecordedLeg
from .settings import StationSettings

#: The least minutes on the ground at which an arrival and a departure are believed to be one aircraft's as scheduled.
_SHORTEST = 10
_PIER = 30


class Turn(NamedTuple):
    id: str
    inbound: RecordedLeg | None
    outbound: RecordedLeg | None


def link(arrivals: Sequence[RecordedLeg], departures: Sequence[RecordedLeg], longest: int) -> list[Turn]:
    """By tail, or else by the onward flight, which for a through flight is itself.

    The tail of a leg that never came or left is not used.
    """
    waiting: defaultdict[str, list[RecordedLeg]] = defaultdict(list)
    movements = sorted(
        [*((leg.arrival, False, leg) for leg in arrivals), *((leg.departure, True, leg) for leg in departures)],
        key=lambda m: (*m[:2], m[2].name),
    )
    pairs: list[tuple[RecordedLeg | None, RecordedLeg | None]] = []
    for time, leaves, leg in movements:
        key = (
            ""
            if leg.cancelled or (leg.diverted and not leaves)
            else leg.tail or (leg.onward if leg.onward and not leaves else leg.carrier + leg.number)
        )
        if not leaves:
            waiting[key].append(leg)
        elif (
            key
            and waiting[key]
            and _SHORTEST <= time - waiting[key][-1].arrival <= longest
            and (leg.tail or waiting[key][-1].onward or waiting[key][-1].aircraft == leg.aircraft)
        ):
            pairs.append((waiting[key].pop(), leg))
        else:
            pairs.append((None, leg))
    pairs += [(leg, None) for legs in waiting.values() for leg in legs]
    turns, copies = [], defaultdict[str, int](int)
    for inbound, outbound in sorted(pairs, key=lambda pair: pair[0].arrival if pair[0] else pair[1].departure):  # type: ignore[union-attr]
        name = (outbound or inbound).name  # type: ignore[union-attr]
        copies[name] += 1
        turns.append(Turn(name if copies[name] == 1 else f"{name}-{copies[name]}", inbound, outbound))
    return turns


def flight_of(turn: Turn, zone: str) -> dict[str, Any]:
    inbound, outbound = turn.inbound, turn.outbound
    leg = outbound or inbound
    assert leg
    fields = {"id": turn.id, "carrier": leg.carrier, "number": leg.number, "tail": leg.tail, "aircraft": leg.aircraft}
    fields["stand"] = (inbound and inbound.stand) or leg.stand
    if outbound:
        fields |= {"destination": outbound.destination, "departure": moment(outbound.departure, zone).isoformat()}
    if inbound:
        fields |= {
            "origin": inbound.origin,
            "inbound": inbound.carrier + inbound.number,
            "arrival": moment(inbound.arrival, zone).isoformat(),
        }
        fields["inbound_departure"] = moment(inbound.departure, zone).isoformat()
    return {name: value for name, value in fields.items() if value}


def known_body(flight: dict[str, Any], settings: StationSettings) -> str | None:
    """The station's own lists come before the table of types."""
    aircraft = str(flight.get("aircraft", "")).upper()
    own = ("wide", settings.wide_types), ("regional", settings.regional_types)
    listed = next((body for body, types in own if aircraft and aircraft.startswith(tuple(map(str.upper, types)))), None)
    return flight.get("body") or listed or body_of(aircraft)


def with_body(flight: dict[str, Any], settings: StationSettings) -> dict[str, Any]:
    is_regional = not flight.get("aircraft") and flight.get("carrier") in settings.regional_carriers
    body = known_body(flight, settings) or ("regional" if is_regional else "narrow")
    is_wide_turn = body == "wide" and "arrival" in flight and "departure" in flight
    return {"body": body} | ({"min_turn": settings.wide_min_turn} if is_wide_turn else {}) | flight


def usual_stands(count: int) -> list[str]:
    """Names for a station that has none: A01 to A30, B01 and so on."""
    return [f"{chr(65 + n // _PIER % 26) * (1 + n // _PIER // 26)}{n % _PIER + 1:02}" for n in range(count)]


def usual_travel(base: str, places: Iterable[str]) -> Travel:
    """Piers of stands, in the order of their names, that meet at the base."""
    stands = sorted(set(places) - {base})
    if len(stands) >= MAX_LOCATIONS:
        raise InputError(
            f"the flights need {len(stands):,} stands, and a station has at most {MAX_LOCATIONS - 1:,}; check the times"
        )
    spots = [(-1, 0), *((n // _PIER, n % _PIER + 1) for n in range(len(stands)))]
    minutes = [
        [
            0
            if a == b
            else 1 + abs(a[1] - b[1]) // 8
            if a[0] == b[0]
            else 1 + (min(a[0], b[0]) >= 0) + (a[1] + b[1]) // 8
            for b in spots
        ]
        for a in spots
    ]
    return Travel.parse({"locations": [base, *stands], "minutes": minutes})
