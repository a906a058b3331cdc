"""berths: the instances of Correcher, Perea and Alvarez-Valdes, through `offblock plan berths`."""

from typing import Any

from offblock import plan

_FIELDS = (
    "length",
    "arrival",
    "due",
    "place_cost",
    "wait_cost",
    "late_cost",
    "wished_section",
    "min_cranes",
    "max_cranes",
)


def read(text: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The port and its rules."""
    (sections, _, cranes, count), *rows = ([*map(int, line.split())] for line in text.splitlines() if line.strip())
    ships = [
        {"id": number, **dict(zip(_FIELDS, row, strict=False)), "periods": row[len(_FIELDS) :]}
        for number, row in enumerate(rows[:count], 1)
    ]
    return {"ships": ships, "cranes": [{"id": n + 1} for n in range(cranes)]}, {"sections": sections, "end_cost": 0}


def solve(text: str, seconds: float, seed: int) -> tuple[float, float | None]:
    cost = plan("berths", *read(text), seconds=seconds, seed=seed).figures[0]
    return cost.value, cost.bound
