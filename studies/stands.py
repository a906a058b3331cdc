"""Stands for imported flights that have none."""

from collections.abc import Sequence
from typing import Any

from ..engine.pipeline import run_allocation_step
from ..feeds.schedules.turns import usual_stands
from ..feeds.tables.allocation import read_stands
from ..feeds.tables.sheets import Sheet
from ..models.allocation.stands import Apron, Stand, StandRules, Turn, scale_of
from ..models.common.airports import airports
from ..models.common.errors import InputError
from ..models.common.fields import MAX_LOCATIONS
from ..models.station.scenario import Flight
from ..optimizers.common.stop import Stop

BUFFER = StandRules().buffer


def turn_of(fields: dict[str, Any], station: str) -> Turn:
    """A flight is international if the airport at its other end is known to lie in another country."""
    flight, kinds = Flight.parse({"stand": "any"} | fields), {}
    for side, end in ("arrival", "origin"), ("departure", "destination"):
        here, there = (airports().get(str(code), {}).get("country") for code in (station, fields.get(end)))
        if here and there and getattr(flight, side):
            kinds[f"{side}_kind"] = "domestic" if here == there else "international"
    size = fields["body"] if fields["body"] in scale_of("wide") else "narrow"
    own = {"id": flight.id, "arrival": flight.arrival, "departure": flight.departure, "stand": fields.get("stand")}
    return Turn.parse(own | kinds | {"size": size})


def give_stands(
    flights: Sequence[dict[str, Any]], turns: list[Turn], sheet: Sheet | None, places: Sequence[str] | None, zone: str
) -> list[str]:
    """From the table of stands, else from the `places` that travel knows, else made up. Returns what was assumed."""
    if all(turn.stand for turn in turns):
        return []
    names = places or usual_stands(min(len(turns), MAX_LOCATIONS))
    stands = read_stands(sheet) if sheet else [Stand(id=name) for name in names]
    listed = {stand.id for stand in stands}
    # Rows are numbered, since flights that share an id are refused later, with a better message.
    own = [turn.model_copy(update={"id": f"{n + 1} ({turn.id})"}) for n, turn in enumerate(turns)]
    if sheet and any(size in scale_of("A") for stand in stands for size in (*stand.sizes, stand.excludes_size)):
        for n, (turn, flight) in enumerate(zip(own, flights, strict=True)):
            if not turn.stand and (code := str(flight.get("code", "")).upper()) not in scale_of("A"):
                raise InputError(f"{sheet} has code letters, and {flight['id']} has none; give flights a column `code`")
            own[n] = turn.model_copy(update={"size": None if turn.stand else code})
    kept = [n for n, turn in enumerate(own) if not turn.stand or turn.stand in listed]
    try:
        apron = Apron.parse({"turns": [own[n] for n in kept], "stands": stands})
        plan = run_allocation_step("stands", apron, StandRules(timezone=zone), Stop(), 0).result
    except InputError as error:
        raise InputError(f"{sheet or 'stands'}: {error}") from None
    left, ends = 0, dict.fromkeys((stand.id for stand in stands), 0)
    for n, entry in sorted(zip(kept, plan, strict=True), key=lambda pair: pair[1].start):
        flights[n]["stand"] = name = entry.stand or min(ends, key=ends.__getitem__)
        left, ends[name] = left + (not entry.stand), max(ends[name], turns[n].span()[1])
    remedy = "Each shares the stand that is free soonest. List more stands, or remote ones."
    return [f"{left:,} flights find no free stand that takes them. {remedy}"] * bool(left)
