"""The table of a station's standards."""

import re
from collections.abc import Sequence
from typing import Any

from ...models.common.errors import FieldError, InputError
from ...models.station.work import Standard
from . import values
from .columns import STANDARD_COUNTS, STANDARD_LENGTHS, STANDARD_TEXTS, STANDARD_TRUTHS, STANDARD_WORDS, STANDARDS
from .flights import attribute
from .layout import laid_out
from .rows import Table
from .sheets import Sheet
from .station import given, say_unused


def read_standards(sheet: Sheet) -> list[Standard]:
    readers: dict[str, Any] = {
        **dict.fromkeys(STANDARD_LENGTHS, values.minutes),
        **dict.fromkeys(STANDARD_COUNTS, values.whole),
        **dict.fromkeys(STANDARD_TRUTHS, values.truth),
        **dict.fromkeys(STANDARD_TEXTS),
        **dict.fromkeys(STANDARD_WORDS, lambda _, text: text.lower()),
        **dict.fromkeys(("location", "end_location"), lambda _, text: _of_the_flight(text) or text),
        "uses": lambda field, text: _of_the_flight(text) or values.whole(field, text),
        "when_stand": conditions,
        "short": _short_teams,
        "per": _rates,
    }
    standards = []
    for row in Table(laid_out(sheet, ["standards"])):
        with row:
            say_unused(row)
            fields = {"after": values.names(row["after"]), "staff": _team(row["staff"])}
            standards.append(Standard.parse(given(row, **readers) | fields | {"when": conditions("when", row["when"])}))
    return standards


def _of_the_flight(text: str) -> dict[str, str] | None:
    """`flight.gate` stands for each flight's attribute `gate`."""
    found = re.fullmatch(r"(?i)flight\.(.+)", text)
    return {"attribute": _attribute_name(found[1])} if found else None


def _attribute_name(text: str) -> str:
    return "_".join(text.lower().split())


def _team(text: str) -> dict[str, int]:
    return dict(map(_heads, values.names(text)))


def _heads(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(\d{1,4}) ?x? (.+)", text) or re.fullmatch(r"(.+?) ?[:=x ] ?(\d{1,4})", text)
    name, people = sorted(found.groups(), key=str.isdecimal) if found else (text, "1")
    return name.strip(), int(people)


def _parts(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[;\n]", text) if part.strip()]


def _short_teams(field: str, text: str) -> list[dict[str, Any]]:
    teams = []
    for part in _parts(text):
        if not (found := re.fullmatch(r"(?i)(.+) in (.+)", part)):
            raise FieldError(
                field, part, "write a team and its minutes as 1 lead + 2 ramp in 26, with ; between several"
            )
        teams.append({"staff": _team(found[1]), "minutes": values.minutes(field, found[2])})
    return teams


def _rates(field: str, text: str) -> dict[str, float]:
    rates = {}
    for part in _parts(text):
        name, equals, rate = map(str.strip, part.partition("="))
        if not (name and equals and re.fullmatch(r"\d{0,6}[.,]?\d{1,9}", rate)):
            raise FieldError(field, part, "write the minutes for each as bags=0.1, with ; between several")
        rates[_attribute_name(name)] = float(rate.replace(",", "."))
    return rates


def conditions(field: str, text: str) -> dict[str, object]:
    return dict(_condition(field, part) for part in re.split("[;,]", text) if part.strip())


def _condition(field: str, text: str) -> tuple[str, object]:
    name, equals, wanted = map(str.strip, text.partition("="))
    if not (name and equals and wanted):
        raise FieldError(field, text, "write body=narrow, body=narrow|wide or seats=100..179, with ; between several")
    if span := re.fullmatch(r"(\d{1,15}) ?\.\. ?(\d{1,15})", wanted):
        return name.lower(), {"min": int(span[1]), "max": int(span[2])}
    options = [attribute(option.strip()) for option in wanted.split("|")]
    return name.lower(), options if options[1:] else options[0]


def standard_rows(standards: Sequence[Standard]) -> list[Sequence[object]] | None:
    """As a table that `read_standards` reads, with its heading first. None if one has a field that no column holds."""
    given = [standard.model_dump(exclude_defaults=True) for standard in standards]
    columns = list(dict.fromkeys(("task", "when", *(name for fields in given for name in fields))))
    try:
        rows = [[_as_cell(name, fields.get(name, "")) for name in columns] for fields in given]
    except InputError:
        return None
    return [columns, *rows] if STANDARDS.keys() >= set(columns) else None


def _as_cell(column: str, value: Any) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, dict | list):
        return value
    if column in ("when", "when_stand") and isinstance(value, dict):
        text = "; ".join(f"{name}={_as_wanted(wanted)}" for name, wanted in value.items())
        if conditions(column, text) != value:
            raise FieldError(column, value, "a table cannot hold it")
        return text
    if column == "short":
        return "; ".join(f"{_as_cell('staff', team['staff'])} in {team['minutes']}" for team in value)
    if isinstance(value, list):
        return " + ".join(value)
    if column == "staff":
        return " + ".join(f"{count} {role}" for role, count in value.items())
    if column == "per":
        return "; ".join(f"{name}={rate:.9f}".rstrip("0").rstrip(".") for name, rate in value.items())
    return f"flight.{value.get('attribute')}"


def _as_wanted(wanted: Any) -> str:
    if isinstance(wanted, dict):
        return f"{wanted.get('min')}..{wanted.get('max')}"
    return "|".join(map(str, wanted)) if isinstance(wanted, list) else str(wanted)
