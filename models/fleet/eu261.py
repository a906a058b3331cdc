"""Regulation (EC) 261/2004: which journeys it covers, and what they are owed for a delay or a lower cabin.

The ends of a journey are given as countries. One that is not known is None.
"""

from collections.abc import Sequence

#: The French overseas departments and Saint Martin are in the Union, though the list has them as countries.
_OVERSEAS = frozenset(["GF", "GP", "MF", "MQ", "RE", "YT"])
_UNION = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
#: With the countries that apply it by treaty.
_COUNTRIES = frozenset([*_UNION.split(), "CH", "IS", "LI", "NO"]) | _OVERSEAS
#: By haul: what is owed from three and from four hours late (article 7), and the share of the fare (article 10).
_FOR_DELAY = ((179, 250),), ((179, 400),), ((179, 300), (240, 300))
_FOR_A_LOWER_CABIN = 0.3, 0.5, 0.75
_MEDIUM = 1


def covers(origin: str | None, destination: str | None, is_eu_carrier: bool) -> bool:
    """Article 3(1). An end that is not known may be in the Union, so it counts as if it were."""
    leaves_it, reaches_it = (end is None or end in _COUNTRIES for end in (origin, destination))
    return leaves_it or (reaches_it and is_eu_carrier)


def _is_within(origin: str | None, destination: str | None) -> bool:
    return origin in _COUNTRIES and destination in _COUNTRIES


def for_delay(origin: str | None, destination: str | None, haul: int) -> Sequence[tuple[int, float]]:
    """Article 7(1)(b): within the Union, no journey is owed more than a medium haul."""
    return _FOR_DELAY[min(haul, _MEDIUM) if _is_within(origin, destination) else haul]


def for_a_lower_cabin(origin: str | None, destination: str | None, haul: int) -> float:
    """Article 10(2), of the price of one flight. That to an overseas department is a long haul all the same."""
    is_overseas = not _OVERSEAS.isdisjoint((origin, destination))
    return _FOR_A_LOWER_CABIN[min(haul, _MEDIUM) if _is_within(origin, destination) and not is_overseas else haul]
