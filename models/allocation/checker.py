"""Checks and prices plans for berths, spells and stands. It shares nothing with their solvers but the inputs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, groupby, pairwise, product

from .berths import Berth, BerthRules, Port
from .spells import Band, Promise, SpellRules, WindDay
from .stands import Apron, Parking, StandRules, scale_of


def berth_faults(port: Port, rules: BerthRules, berths: Sequence[Berth]) -> Iterator[str]:
    if [berth.ship for berth in berths] != [ship.id for ship in port.ships]:
        yield "ships: not every ship has one berth"
        return
    rail = {crane.id: number for number, crane in enumerate(port.cranes)}
    for ship, berth in zip(port.ships, berths, strict=True):
        cranes = port.cranes[rail[berth.first_crane] : rail[berth.last_crane] + 1]
        if berth.start < ship.arrival:
            yield f"arrival: {ship.id} starts before it has come"
        if not 1 <= berth.first_section == berth.last_section - ship.length + 1 or berth.last_section > (
            rules.sections or 0
        ):
            yield f"sections: {ship.id} does not lie along the quay"
        most = ship.min_cranes + len(ship.periods) - 1 if ship.periods else ship.max_cranes or len(rail)
        if not ship.min_cranes <= len(cranes) <= most:
            yield f"cranes: {ship.id} has {len(cranes)}"
            continue
        for crane in cranes:
            if crane.first_section > berth.last_section or (crane.last_section or math.inf) < berth.first_section:
                yield f"reach: crane {crane.id} does not reach {ship.id}"
        rate = sum(Fraction(str(crane.rate)) for crane in cranes)
        stay = math.ceil(Fraction(str(ship.load)) / rate) if ship.load else ship.periods[len(cranes) - ship.min_cranes]
        if berth.end - berth.start != stay:
            yield f"stay: {ship.id} needs {stay} periods"
    for low, high in combinations(sorted(berths, key=lambda berth: berth.first_section), 2):
        if low.start < high.end and high.start < low.end:
            if low.last_section >= high.first_section:
                yield f"overlap: {low.ship} and {high.ship} share a section"
            if rail[low.last_crane] >= rail[high.first_crane]:
                yield f"crossing: the cranes of {low.ship} and {high.ship} are shared, or pass each other"


def berth_cost(port: Port, rules: BerthRules, berths: Sequence[Berth]) -> int:
    return rules.price_of_ends(port) * sum(berth.end for berth in berths) + sum(
        ship.wait_cost * (berth.start - ship.arrival)
        + ship.late_cost * max(0, berth.end - 1 - (ship.due or 0))
        + ship.place_cost * abs(berth.first_section - (ship.wished_section or 0))
        for ship, berth in zip(port.ships, berths, strict=True)
    )


def spell_faults(day: WindDay, rules: SpellRules, plan: Sequence[Promise]) -> Iterator[str]:
    if [entry.period for entry in plan] != [entry.period for entry in day.forecast]:
        yield "periods: not every period has one promise"
    if (spells := len(list(groupby(sorted(entry.units) for entry in plan)))) > rules.max_spells:
        yield f"max_spells: the units on the grid make {spells} spells"
    for entry in plan:
        if sum(unit.load for unit in day.units if unit.id in entry.units) > entry.promise + 1e-4:
            yield f"promise: more is drawn than promised in period {entry.period}"
        if rules.capacity is not None and entry.promise > rules.capacity + 1e-4:
            yield f"capacity: too much is promised in period {entry.period}"


def spell_cost(day: WindDay, rules: SpellRules, plan: Sequence[Promise]) -> float:
    def banded(deviation: float, bands: Sequence[Band]) -> float:
        if deviation <= 0 or not bands:
            return 0
        part = deviation if bands[0].width is None else min(deviation, bands[0].width)
        return part * bands[0].rate + banded(deviation - part, bands[1:])

    return sum(
        sum(unit.load * (rules.grid_price if unit.id in entry.units else rules.own_price) for unit in day.units)
        + banded(entry.promise - wind.power, rules.shortfall)
        - banded(wind.power - entry.promise, rules.surplus)
        for wind, entry in zip(day.forecast, plan, strict=True)
    )


def stand_faults(apron: Apron, rules: StandRules, plan: Sequence[Parking]) -> Iterator[str]:
    """What the user has fixed is taken as it is, so a fault needs a turn that was free."""
    if [entry.turn for entry in plan] != [turn.id for turn in apron.turns]:
        yield "turns: not every turn has one place"
        return
    stands, held = {stand.id: stand for stand in apron.stands}, defaultdict(list)
    for turn, entry in zip(apron.turns, plan, strict=True):
        if turn.stand not in (None, entry.stand):
            yield f"stand: {turn.id} was moved"
        if entry.stand is None:
            if any(stand.remote for stand in apron.stands):
                yield f"remote: {turn.id} has no stand"
            continue
        held[entry.stand].append(turn)
        stand = stands[entry.stand]
        for rule, value, allowed in (
            ("size", turn.size, stand.sizes),
            ("arrival_kind", turn.arrival_kind, stand.arrival_kinds),
            ("departure_kind", turn.departure_kind, stand.departure_kinds),
        ):
            if value and allowed and value not in allowed and not turn.stand:
                yield f"{rule}: {stand.id} does not take {turn.id}"
    for stand in apron.stands:
        buffer, own = rules.buffer if stand.buffer is None else stand.buffer, held[stand.id]
        free = sorted((turn for turn in own if not turn.stand), key=lambda turn: turn.span())
        for a, b in (*pairwise(free), *product(free, (turn for turn in own if turn.stand))):
            if a.span()[0] < b.span()[1] + buffer and b.span()[0] < a.span()[1] + buffer:
                yield f"buffer: {a.id} and {b.id} are too close on {stand.id}"
        scale = scale_of(stand.excludes_size) if stand.excludes_size else ()
        small = scale[: scale.index(stand.excludes_size)] if scale else ()
        for a, b in product(own, (turn for name in stand.excludes for turn in held[name])):
            if (
                a.size not in small
                and not (a.stand and b.stand)
                and a.span()[0] < b.span()[1] > b.span()[0] < a.span()[1]
            ):
                yield f"excludes: {a.id} on {stand.id} leaves no room for {b.id}"
