"""roadef2009: the challenge as a fleet with its prices, solved by a reoptimisation, and written in its two files."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from offblock.engine.warmup import warm_up
from offblock.feeds.files import writing
from offblock.feeds.schedules.roadef import period, read_roadef, rows, type_name
from offblock.models.common.costs import FLEET_TERMS, FleetCosts
from offblock.models.common.minutes import DAY, minute, moment
from offblock.models.factory import parse_event
from offblock.models.fleet.checker import unheld_pins
from offblock.models.fleet.itineraries import CABINS, HAULS, Itinerary
from offblock.models.fleet.journeys import arrival, boarded, haul_of, terms
from offblock.models.fleet.scenario import Fleet
from offblock.models.fleet.state import FleetState
from offblock.models.fleet.store import FleetStore
from offblock.optimizers.common.stop import Stop
from offblock.optimizers.fleet.reoptimisation import Reoptimisation
from offblock.optimizers.fleet.search_state import SearchState

from .search import THREADS, require

_LETTERS, _KINDS = "FBE", "DCI"


def _fields(folder: Path, name: str) -> list[tuple[str, ...]]:
    return list(rows(folder / f"{name}.csv", lambda *fields: fields))


def _table(fields: tuple[str, ...], width: int) -> dict[tuple[str, ...], float]:
    return {fields[n : n + width]: float(fields[n + width]) for n in range(0, len(fields) - width, width + 1)}


def _with_prices(fleet: Fleet, folder: Path) -> Fleet:
    _, *tables, positions, weights = _fields(folder, "config")
    require({float(weight) for weight in weights} == {1}, "the weights of the cost are not all 1")
    delay, outbound, inbound, downgrade = map(_table, tables, (2, 2, 2, 3))
    state, tariffs, itineraries = FleetState(fleet), dict[str, Any](), list[Itinerary]()
    returning = {name for name, direction, *_ in _fields(folder, "itineraries") if direction == "R"}
    for itinerary in fleet.itineraries:
        booking, legs = terms(state, itinerary), [state.source(name) for name in itinerary.legs]
        fare = (cabin := _LETTERS[booking.cabin]), _KINDS[max(haul_of(state, name) for name in itinerary.legs)]
        flying = sum(minute(leg.arrival) - minute(leg.departure) for leg in legs)
        band = (flying >= 120) + (flying >= 270)
        is_away = itinerary.id in returning or boarded(state, booking, booking.rides) > 0
        tariffs[name := f"{fare} {band} {is_away} {itinerary.fare}"] = {
            "hour": 60 * delay[fare],
            "no_journey": (inbound if is_away else outbound)[fare] + itinerary.fare + (250, 400, 600)[band],
            "max_late": 7 * DAY if is_away else 60 * (36 if fare[1] == "I" else 18),
            "compensation": [{"after": (120, 180, 240)[band], "amount": 15}, {"after": 300, "amount": 60}],
            "downgrade": {
                haul: {
                    low: downgrade.get((cabin, letter, kind), 0) for low, letter in zip(CABINS, _LETTERS, strict=True)
                }
                for haul, kind in zip(HAULS, _KINDS, strict=True)
            },
        }
        itineraries.append(itinerary.revised(tariff=name))
    hourly = {type_name(fields[1], fields[3]): round(float(fields[5])) for fields in _fields(folder, "aircraft")}
    family, model, seating = (round(float(price)) for price in positions)
    costs = dict.fromkeys(FleetCosts.model_fields.keys() - {"delay_doubles"}, 0) | {"maintenance": 10_000_000}
    costs |= {"aircraft_position": seating, "model_position": model - seating, "family_position": family - model}
    rules = {"max_late": DAY, "bring_forward": 7 * DAY, "rebook_anyone": True, "billing_minutes": 60}
    return fleet.revised(
        itineraries=itineraries,
        tariffs=tariffs,
        types={name: kind.revised(hourly_cost=hourly[name]) for name, kind in fleet.types.items()},
        costs=costs,
        rules=fleet.rules.revised(**rules),
    )


def _midnight(time: datetime) -> datetime:
    return time.replace(hour=0, minute=0)


def _with_whole_groundings(fleet: Fleet) -> Fleet:
    """The challenge tests a grounding by the date of each flight, so one within a date takes the whole date."""
    aircraft = []
    for own in fleet.aircraft:
        spans = [
            p.revised(since=max(fleet.start, _midnight(p.since)), until=_midnight(p.since) + timedelta(1))
            if p.until and p.until.date() == p.since.date()
            else p
            for p in own.grounded
        ]
        aircraft.append(own.revised(grounded=spans))
    return fleet.revised(aircraft=aircraft)


def _rules_as_events(fleet: Fleet, folder: Path) -> Iterator[dict[str, Any]]:
    """A given delay is exact, and nothing moves after the period."""
    given = {(number, date) for number, date, _ in _fields(folder, "alt_flights")}
    for leg in fleet.legs:
        start = leg.departure + timedelta(minutes=leg.delay)
        if _key(leg.id, leg.departure) in given and start >= fleet.start and not leg.cancelled:
            yield {"type": "task_pinned", "task": leg.id, "resources": [leg.aircraft], "start": start}
    end = period(*_fields(folder, "config")[0])["until"]
    for airport in fleet.airports:
        yield {"type": "airport_closed", "airport": airport, "since": end + timedelta(minutes=1)}


def _keep_dates_of_groundings(search: SearchState, state: FleetState) -> None:
    """Nor may a flight of a grounding's first date wait for its end."""
    for own, grounding in ((a, p) for a in state.aircraft.values() for p in a.grounded if p.until):
        for name, leg in state.legs.items():
            is_kin = state.scenario.family(leg.type) == state.scenario.family(own.type)
            if is_kin and leg.source.departure.date() == grounding.since.date() and name not in state.pins:
                row = search.tables.legs[search.loader.legs[name]]
                row["last"] = min(row["last"], search.loader.time(minute(grounding.until or grounding.since)) - 1)


def _key(name: str, departure: datetime) -> tuple[str, str]:
    return name.partition("-")[0], f"{departure:%d/%m/%y}"


def _write(state: FleetState, folder: Path, out: Path) -> None:
    previous = {fields[0]: fields[5] for fields in _fields(folder, "flights")}
    buses = {(number, date): tail for number, date, tail in _fields(folder, "rotations")}
    keys, lines, free = dict[str, tuple[str, str]](), [], max(map(int, previous)) + 1
    for name in *state.legs, *state.links:
        source, flown = state.source(name), state.plan.placements.get(name)
        is_added = name in state.legs and state.legs[name].source.ferry
        if is_added and not flown:
            continue
        times = (flown.start, flown.end) if flown else (minute(source.departure), minute(source.arrival))
        date = _midnight(moment(times[0], "UTC") if is_added else source.departure)
        keys[name], free = _key(str(free) if is_added else name, date), free + is_added
        clocks = (
            f"{moment(t, 'UTC'):%H:%M}" + f"+{(t - minute(date)) // DAY}" * (t >= minute(date) + DAY) for t in times
        )
        tail = flown.vehicle if flown else buses[keys[name]] if name in state.links else "cancelled"
        number, day = keys[name]
        lines.append(
            " ".join([number, source.origin, source.destination, *clocks, previous.get(number, "0"), day, tail or ""])
        )
    journeys = []
    for name, direction, fare, *_ in _fields(folder, "itineraries"):
        for passengers, rides in state.travellers.journeys(name):
            words = [word for leg, cabin in rides for word in (*keys[leg], _LETTERS[cabin])]
            has_way = arrival(state, terms(state, state.travellers.itineraries[name]), rides) is not None
            journeys.append(
                (
                    bool(rides),
                    " ".join([name, direction, fare, str(passengers), *words, *["cancelled"] * (not has_way)]),
                )
            )
    # The official checker charges a bare cancellation by the line above it, unless all of them come first.
    for name, own in (
        ("rotations", lines),
        ("itineraries", [line for _, line in sorted(journeys, key=lambda pair: pair[0])]),
    ):
        with writing(out / f"sol_{name}.csv") as file:
            file.write("\n".join([*own, "#"]) + "\n")


def solve(given: Namespace) -> dict[str, object]:
    warm_up(stations=False, fleets=True)
    stop, folder = Stop(seconds=given.seconds), given.file
    fleet = _with_whole_groundings(_with_prices(read_roadef(folder, passengers=True), folder))
    store, heading = FleetStore(state := FleetState(fleet)), {"station": fleet.station, "at": fleet.start}
    events = [parse_event(heading | {"id": str(n)} | own) for n, own in enumerate(_rules_as_events(fleet, folder))]
    news = store.take(events, state.now)
    require(not news.refused, "; ".join(refusal.reason for refusal in news.refused[:3]))
    first = SearchState(state)
    _keep_dates_of_groundings(first, state)
    first.restore_feasibility()
    searches, searching = [first.copy() for _ in range(THREADS)], stop.share(0.93)
    for thread, search in enumerate(searches):
        search.seed(given.seed, thread)
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(lambda search: Reoptimisation(search, state).solve(searching), searches))
    best = min(searches, key=lambda search: search.cost)
    applied = store.amend(news, best.result(state))
    faults = applied.faults + store.rebook(applied, best.rebookings(state, stop.share(0.5), is_thorough=True))
    store.close(news, applied)
    cost, totals = store.tracker.cost(), store.tracker.totals
    require(not faults, "; ".join(map(str, faults[:3])))
    require(not (unheld_pins(state) or cost.maintenance), "a given delay or a maintenance slot is not kept")
    if given.out:
        _write(state, folder, given.out)
    parts = {name: getattr(cost, name) for name in FLEET_TERMS if getattr(cost, name)}
    return {"objective": cost.total, **parts, "legs cancelled": totals["cancellation"], "legs added": totals["ferry"]}
