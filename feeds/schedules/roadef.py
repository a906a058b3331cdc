"""Instances of the ROADEF 2009 challenge as fleets, with their disruptions known at the start. The prices are ours."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from ...models.common.errors import InputError
from ...models.fleet.itineraries import CABINS, HAULS
from ...models.fleet.scenario import Fleet
from ..text import read_text

Item = TypeVar("Item")

#: The family of the buses between airports, which use no runway.
_GROUND = "TranspCom"
_NOTES = {
    "recorded": ["flights, aircraft, passengers, capacities and disruptions (ROADEF and Amadeus)"],
    "simulated": ["costs"],
    "assumed": ["Times are taken as UTC, and there are no crews."],
}
_COUNTED = "Passengers are only counted, ground links are left out, and a stop of a through flight takes a whole turn."
_CABINS, _HAULS = dict(zip("FBE", CABINS, strict=True)), dict(zip("DCI", HAULS, strict=True))


def is_roadef(path: Path) -> bool:
    return all((path / f"{name}.csv").is_file() for name in ("rotations", "alt_flights", "config"))


def rows(path: Path, read: Callable[..., Item]) -> Iterator[Item]:
    """`read` is given the fields of each line, up to the line that ends the file."""
    path = packed if not path.exists() and (packed := path.with_suffix(".csv.gz")).exists() else path
    for number, line in enumerate(read_text(path, None).splitlines(), 1):
        if line.lstrip().startswith("#"):
            return
        try:
            yield from [read(*line.split())] if line.strip() and not line.startswith("%") else ()
        except (TypeError, ValueError, KeyError, IndexError):
            remedy = "give the challenge's fields, with spaces between, and only names that its other files have"
            raise InputError(f"{path}, line {number}: {line[:80]!r} cannot be read; {remedy}") from None


def _time(date: str, clock: str) -> datetime:
    clock, _, days = clock.partition("+")
    return datetime.strptime(f"{date} {clock}", "%d/%m/%y %H:%M").replace(tzinfo=UTC) + timedelta(int(days or 0))


def period(*fields: str) -> dict[str, datetime]:
    return {"since": _time(*fields[:2]), "until": _time(*fields[2:4])}


def type_name(model: str, seats: str) -> str:
    return f"{model} {seats}"


def read_roadef(folder: Path, passengers: bool = False) -> Fleet:
    """With `passengers`, it has the itineraries and all that they depend on. Without, they are counted on each leg."""
    start, end = next(rows(folder / "config.csv", period), {"since": None, "until": None}).values()
    if not (start and end):
        raise InputError(f"{folder / 'config.csv'} is empty; its first line must give the recovery period")
    types, aircraft = _aircraft(folder, passengers)
    services = _legs(folder, aircraft, passengers)
    legs = [leg for leg in services.values() if leg["aircraft"]]
    first = min((leg["departure"] for leg in legs), default=start).replace(hour=0, minute=0)
    days = [first + timedelta(n) for n in range((end - first).days + 2)]

    def hours(name: str, *fields: str) -> tuple[str, dict[str, Any]]:
        periods = [fields[n : n + 4] for n in range(0, len(fields), 4)]
        limits = [
            {"since": _time(f"{day:%d/%m/%y}", a), "until": _time(f"{day:%d/%m/%y}", b + "+1" * (b <= a))}
            | {"departures": int(out), "arrivals": int(back)}
            for day in days
            for out, back, a, b in periods
        ]
        return name, {"restrictions": limits}

    def cut(name: str, *fields: str) -> None:
        limit = {"departures": int(fields[4]), "arrivals": int(fields[5])}
        airports[name]["restrictions"].append(period(*fields) | limit)

    def wanted(airport: str, *fields: str) -> list[dict[str, Any]]:
        triples = (fields[n : n + 3] for n in range(0, len(fields) - 2, 3))
        return [
            {"airport": airport, "type": type_name(model, seats), "aircraft": int(n)} for model, seats, n in triples
        ]

    airports = dict(rows(folder / "airports.csv", hours))
    list(rows(folder / "alt_airports.csv", cut))
    positions = [position for own in rows(folder / "position.csv", wanted) for position in own]
    return Fleet.parse(
        {
            "format": 1,
            "station": folder.resolve().name,
            "timezone": "UTC",
            "start": start,
            "types": types,
            "airports": airports,
            "legs": legs,
            "aircraft": [own for own in aircraft.values() if own],
            "positions": [position for position in positions if position["type"] in types],
            "rules": {"automatic": True, "notice": 0},
            "import_notes": _NOTES | {"assumed": _NOTES["assumed"] + [_COUNTED] * (not passengers)},
            **(_passengers(folder, services) if passengers else {}),
        }
    )


def _passengers(folder: Path, services: dict[tuple[str, ...], dict[str, Any]]) -> dict[str, Any]:
    def itinerary(name: str, _: str, fare: str, count: str, *rides: str) -> dict[str, Any]:
        legs = [services[rides[n : n + 2]]["id"] for n in range(0, len(rides), 3)]
        cabins = [_CABINS[letter] for letter in rides[2::3]]
        seats = {"cabins": cabins} if len(set(cabins)) > 1 else {"cabin": cabins[0]}
        return {"id": name, "legs": legs, "passengers": int(count), "fare": float(fare), **seats}

    def route(origin: str, destination: str, minutes: str, kind: str) -> dict[str, Any]:
        return {"origin": origin, "destination": destination, "minutes": int(minutes), "haul": _HAULS[kind]}

    buses = (own for own in services.values() if not own["aircraft"])
    return {
        "itineraries": list(rows(folder / "itineraries.csv", itinerary)),
        "links": [
            {name: own[name] for name in ("id", "origin", "destination", "departure", "arrival")} for own in buses
        ],
        "routes": [own for own in rows(folder / "dist.csv", route) if own["minutes"]],
    }


def _aircraft(folder: Path, is_whole: bool) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The types, and each aircraft. A bus has no fields."""
    types, aircraft = dict[str, Any](), dict[str, dict[str, Any]]()

    def add(name: str, model: str, family: str, seats: str, reach: str, *rest: str) -> None:
        _, turn, transit, airport, check = rest
        aircraft[name] = {} if family == _GROUND else {"id": name, "type": type_name(model, seats), "airport": airport}
        if family != _GROUND:
            places = sum(map(int, seats.split("/")))
            types[type_name(model, seats)] = {"family": family, "seats": places, "range": int(reach), "turn": int(turn)}
        if family != _GROUND and is_whole:
            cabins = dict(zip(CABINS, map(int, seats.split("/")), strict=True))
            types[type_name(model, seats)] |= {"model": model, "cabins": cabins, "transit": int(transit)}
        if check != "NULL":
            place, *times = check.split("-")
            flying = {"max_flying": int(times[4])} if is_whole else {}
            aircraft[name]["maintenance"] = [{"airport": place, **period(*times), **flying}]

    list(rows(folder / "aircraft.csv", add))
    for own, span in rows(folder / "alt_aircraft.csv", lambda name, *times: (aircraft[name], period(*times))):
        if own:
            own.setdefault("grounded", []).append(span)
    return types, aircraft


def _legs(folder: Path, aircraft: dict[str, dict[str, Any]], is_whole: bool) -> dict[tuple[str, ...], dict[str, Any]]:
    """By number and date. A bus's has no aircraft."""
    flights = dict(rows(folder / "flights.csv", lambda name, a, b, out, back, *rest: (name, (a, b, out, back, rest))))
    delays = dict(rows(folder / "alt_flights.csv", lambda name, date, minutes: ((name, date), int(minutes))))
    passengers, booked = Counter[tuple[str, ...]](), folder / "itineraries.csv"
    is_booked = booked.exists() or (is_whole and booked.with_suffix(".csv.gz").exists())
    for count, trips in rows(booked, lambda *fields: (int(fields[3]), fields[4:])) if is_booked else ():
        passengers.update({trips[n : n + 2]: count for n in range(0, len(trips), 3)})

    def leg(name: str, date: str, tail: str) -> tuple[tuple[str, ...], dict[str, Any]]:
        (origin, destination, out, back, previous), delay = flights[name], delays.get((name, date), 0)
        return (name, date), {
            "id": f"{name}-{origin}-{destination}-{_time(date, out):%m%d}",
            "origin": origin,
            "destination": destination,
            "departure": _time(date, out),
            "arrival": _time(date, back),
            "aircraft": aircraft[tail] and tail,
            "passengers": passengers[name, date] if passengers else None,
            **({"cancelled": True} if delay < 0 else {"delay": delay}),
            **({"through": True} if is_whole and previous[:1] not in ((), ("0",)) else {}),
        }

    return dict(rows(folder / "rotations.csv", leg))
