"""The list of the world's airports that is shipped with Offblock."""

from functools import cache
from typing import Any


@cache
def airports() -> dict[str, Any]:
    """By IATA and by ICAO code."""
    import airportsdata

    return {**airportsdata.load("ICAO"), **airportsdata.load("IATA")}
