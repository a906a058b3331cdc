"""A fleet's itineraries from a table. Only its own columns are read, so names and other personal data stay out."""

import re
from collections import defaultdict
from itertools import chain
from pathlib import Path

from ...models.common.errors import FieldError
from ...models.common.leg import designator
from ...models.fleet.itineraries import CABINS, MAX_ITINERARIES, Itinerary, require_connecting
from ...models.fleet.scenario import Fleet
from . import values
from .records import read_items, table_in
from .rows import Row
from .station import given

_COLUMNS = {
    "id": "itinerary",
    "legs": "flights",
    "passengers": "pax",
    "cabin": "cabins class",
    "fare": "price",
    "tariff": "",
}
#: Booking systems' letters.
_LETTERS = {
    "f": "first",
    "p": "first",
    "j": "business",
    "c": "business",
    "b": "business",
    "y": "economy",
    "e": "economy",
}


def _cabin(text: str) -> str:
    word = values.tidy(text).removesuffix(" class").replace("coach", "economy")
    if (cabin := _LETTERS.get(word, word)) not in CABINS:
        raise FieldError("cabin", text, "write first, business or economy; or F, J or Y")
    return cabin


def read_itineraries(path: Path, fleet: Fleet, encoding: str | None) -> list[Itinerary]:
    """A leg is named by its id, or by its flight number if only one leg with that number fits."""
    services, numbered = fleet.services(), defaultdict(list)
    for name in services:
        numbered[designator(name)].append(name)

    def legs(text: str) -> list[str]:
        found = list[str]()
        # A space parts two legs, unless it stands between a carrier and its number.
        parts = [text] if text in services else [part.strip() for part in re.split(r"[,;|>\n]", text)]
        words = (
            [part] if part in services else re.sub(r"\b([A-Z]{2,3}) (?=\d)", r"\1", part).split() for part in parts
        )
        for name in chain.from_iterable(words):
            fitting = (
                [name]
                if name in services or not designator(name)
                else numbered.get(designator(name), [name])
                if "-" not in name
                else [name]
            )
            if found and found[-1] in services and len(fitting) > 1:
                fitting = [own for own in fitting if services[own].origin == services[found[-1]].destination] or fitting
            if len(fitting) > 1:
                raise FieldError("legs", name, f"several legs have that number; write one of {', '.join(fitting[:6])}")
            found += fitting
        return found

    def fields(row: Row) -> dict[str, object]:
        own = given(row, id=None, passengers=values.whole, fare=values.number, tariff=None)
        cabins = [_cabin(text) for text in values.names(row["cabin"])]
        own |= {"cabins": cabins} if len(cabins) > 1 else {"cabin": cabins[0]} if cabins else {}
        own |= {"id": row["id"] or f"row-{row.number}", "legs": legs(row["legs"])}
        require_connecting(Itinerary.parse(own), services, fleet.min_connection, fleet.tariffs)
        return own

    return read_items(
        table_in(path, encoding, "itineraries", _COLUMNS, ["legs", "passengers"]), Itinerary, MAX_ITINERARIES, fields
    )
