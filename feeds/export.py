"""A plan as tables for people. Text that a spreadsheet would take for a formula stays text."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from ..models.day import Day
from ..models.minutes import moment

Row = Sequence[object]


def to_csv(rows: Iterable[Row]) -> str:
    """With a byte-order mark, without which Excel reads UTF-8 as a legacy code page."""
    text = io.StringIO("\ufeff")
    text.seek(1)
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, str) and (
        cell.lstrip()[:1] in tuple("=+-@\uff1d\uff0b\uff0d\uff20") or cell[:1] in ("\t", "\r")
    ):
        return "'" + cell
    return cell.isoformat() if hasattr(cell, "isoformat") else cell


def plan_rows(day: Day) -> Iterator[Row]:
    """A heading, then a row for each person and vehicle on each task, and one for each task that is uncovered."""
    zone = day.scenario.timezone
    yield "task", "flight", "location", "start", "end", "late_minutes", "role", "resource", "staff"
    placements = day.plan.placements
    for name in sorted(
        [*placements, *day.uncovered], key=lambda n: (placements[n].start if n in placements else day.tasks[n].due, n)
    ):
        task, placement = day.tasks[name], placements.get(name)
        flight = task.job if day.jobs[task.job].flight else ""
        if placement is None:
            yield name, flight, task.location, "", "", "", "uncovered", "", ""
            continue
        times = moment(placement.start, zone), moment(placement.end, zone), max(0, placement.start - task.due)
        for holder in placement.holders:
            shift = day.roster[holder].shift if holder in day.roster else None
            role = placement.role(holder) or "vehicle"
            yield name, flight, placement.location, *times, role, holder, shift.staff if shift else ""
