"""IATA Type B: cuts a text into its messages.

MVT, MVA and DIV tell of movements, ASM and SSM change schedules, and LDM and PSM give a flight's load.
Only what is understood is read. Messages of other types and free text may name passengers, so they are left out.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from ...models.common.errors import InputError
from ..tables.values import Calendar
from .loads import read_ldm, read_psm
from .movements import read_movement
from .schedule_changes import ACTIONS, read_changes

MAX_LINES = 200_000

_TYPE = re.compile(r"(?:(?:COR|PDM) +)*(MVT|MVA|DIV|ASM|SSM|LDM|PSM)")
_LOADS = {"LDM": read_ldm, "PSM": read_psm}
#: What ends a message: an envelope, or the type of another, such as PTM or CPM.
_END = re.compile(
    r"NNNN|=|=HEADER|ZCZC.*|Q[A-Z] +[A-Z0-9]{7}\b.*|(?:(?:COR|PDM) *)+|(?:(?:COR|PDM) +)*[A-Z]{3}(?:/\d+)?"
)
_WITHIN = {"UTC", *ACTIONS, "ACK", "ADM", "FLT", "NAC", "REV", "RSD", "SKD"}


def _lines(text: str) -> list[str]:
    return [" ".join(line.upper().split()) for line in re.split(r"[\n\x01-\x03]|\r(?!\r?\n)", text)]


def has_type(text: str) -> bool:
    return any(_TYPE.fullmatch(line) for line in _lines(text))


def read(text: str, received: datetime, is_known: bool, on_error: Callable[[InputError], None]) -> list[dict[str, Any]]:
    lines, legs = _lines(text), list[dict[str, Any]]()
    starts = [number for number, line in enumerate(lines) if _TYPE.fullmatch(line)]
    if not starts or len(lines) > MAX_LINES:
        raise InputError(
            f"it is no MVT, DIV, ASM, SSM, LDM or PSM, or has over {MAX_LINES:,} lines; check it, or split it"
        )
    for before, start, end in zip([0, *starts], starts, [*starts[1:], len(lines)], strict=False):
        problems: list[InputError] = []
        try:
            stamps = re.findall(r"^RCV,(\S+ \d\d:\d\d)", "\n".join(lines[before:start]), re.MULTILINE)
            at = Calendar().instant("RCV", stamps[-1]) if stamps else received.astimezone(UTC)
            body, kind = [line for line in lines[start + 1 : end] if line != "=TEXT"], lines[start].split()[-1]
            body = body[
                : next((n for n, line in enumerate(body) if _END.fullmatch(line) and line not in _WITHIN), None)
            ]
            if kind in ("ASM", "SSM"):
                found = list(read_changes(body, at, kind == "SSM", problems.append))
            elif kind in _LOADS:
                found = [_LOADS[kind](list(filter(None, body)), at)]
            else:
                found = [read_movement(list(filter(None, body)), at, kind == "DIV", is_known or bool(stamps))]
            for leg in found if not (is_known or stamps) else ():  # the order of the file is the order of the news
                same = (
                    other["at"]
                    for other in legs[-200:]
                    if all(other[name] == leg[name] for name in ("carrier", "number", "date"))
                )
                leg["at"] = max([leg["at"], *same])
            legs += found
            received = received if is_known or not found else found[-1]["at"]
        except InputError as error:
            problems.append(error)
        for problem in problems:
            on_error(InputError(f"the message at line {start + 1}: {problem}"))
    return legs
