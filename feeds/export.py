"""A plan as tables for people. Text that a spreadsheet would take for a formula stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import singledispatch
from html import escape
from pathlib import Path
from typing import IO

from ..models.common.errors import FieldError
from ..models.common.fields import Model
from ..models.common.minutes import moment
from ..models.common.state import PlanState
from ..models.fleet.state import FleetState
from ..models.station.state import StationState
from .files import writing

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


def write_workbook(file: IO[bytes], sheets: Mapping[str, Iterable[Row]]) -> None:
    """Times become Excel's own, by the clock that they have."""
    from openpyxl import Workbook

    store = Workbook()
    store.remove(store.worksheets[0])
    for name, rows in sheets.items():
        sheet = store.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column)
                if isinstance(value, datetime):
                    cell.value, cell.number_format = value.replace(tzinfo=None), "yyyy-mm-dd hh:mm"
                elif isinstance(value, str):
                    cell.value = re.sub(r"[\x00-\x08\x0b-\x1f]", " ", value)
                    cell.data_type = "s"  # or one that begins with = would be a formula
                else:
                    cell.value = value
                sheet.column_dimensions[cell.column_letter].width = 28 if column == 1 else 18
        sheet.freeze_panes = "A2"
    store.save(file)


def require_table_format(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise FieldError("--out", str(path), "end the name with .csv, .xlsx or .json")


def write_records(path: Path, records: Sequence[Model]) -> None:
    """With a column for each field, in the format that the name ends with."""
    rows: list[Row] = [list(type(records[0]).model_fields)]
    rows += [["; ".join(value) if isinstance(value, list) else value for _, value in record] for record in records]
    with writing(path) as file:
        if path.suffix.lower() == ".xlsx":
            write_workbook(file.buffer, {"plan": rows})
        elif path.suffix.lower() == ".json":
            file.write("[\n" + ",\n".join(record.to_json() for record in records) + "\n]\n")
        else:
            file.write(to_csv(rows))


def task_sheets(state: StationState) -> str:
    """HTML that prints a page for each person."""
    pages, zone = [], state.scenario.timezone
    for person, shifts in sorted(state.roster.people.items()):
        page = f"<h1>{escape(person)}</h1>"
        for resource in sorted(shifts, key=lambda resource: resource.start):
            rows = []
            for task, placement in state.plan.route(resource.id):
                mates = (
                    state.roster[name].shift
                    for _, name in placement.staff
                    if name != resource.id and name in state.roster
                )
                start = placement.start - state.lead(resource.id, task, placement)
                team = ", ".join(mate.staff for mate in mates if mate)
                rows.append(
                    (
                        start,
                        placement.end,
                        placement.location,
                        task,
                        placement.role(resource.id) or "",
                        team,
                        placement.vehicle or "",
                    )
                )
            rests = ((state.plan.breaks.get((resource.id, rule.number)), rule.minutes) for rule in resource.breaks)
            rows += [(start, start + minutes, "", "Break", "", "", "") for start, minutes in rests if start is not None]
            cells = [
                ("From", "To", "Where", "Task", "As", "With", "Vehicle"),
                *((state.clock(a), state.clock(b), *rest) for a, b, *rest in sorted(rows)),
            ]
            hours = f"{moment(resource.start, zone):%a %d %b %Y, %H:%M} to {state.clock(resource.end)}"
            page += f"<h2>{escape(state.scenario.station)}, {hours}</h2>"
            page += html_table(cells) if rows else "<p>No tasks.</p>"
        pages.append(f"<section>{page}<p>As planned at {moment(state.now, zone):%d %b %H:%M}.</p></section>")
    return html_page("Task sheets", "section { break-after: page } h2 { font-size: 1.1em }", "\n".join(pages))


def html_table(rows: Iterable[Row]) -> str:
    lines = ("".join(f"<{'td' if n else 'th'}>{escape(str(cell))}" for cell in row) for n, row in enumerate(rows))
    return "<table>" + "".join(f"<tr>{line}" for line in lines) + "</table>"


def html_page(title: str, style: str, body: str) -> str:
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><style>'
        "body { font: 14px/1.4 system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }"
        "table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }"
        f"th, td {{ text-align: left; padding: .3em .6em; border-bottom: 1px solid #ccc }}"
        f" {style}</style>\n{body}\n</html>\n"
    )


@singledispatch
def plan_rows(state: PlanState) -> Iterator[Row]:
    """A plan as a table, with its heading first."""
    raise NotImplementedError


@plan_rows.register
def _leg_rows(state: FleetState) -> Iterator[Row]:
    yield "leg", "origin", "destination", "scheduled", "departure", "arrival", "delay", "aircraft", "crew", "status"
    for leg in sorted(state.legs.values(), key=lambda leg: (leg.scheduled, leg.id)):
        zone, flown = state.scenario.timezone, state.plan.placements.get(leg.id)
        known = leg.id, leg.origin, leg.destination, moment(leg.scheduled, zone)
        if flown:
            times = moment(flown.start, zone), moment(flown.end, zone), max(0, flown.end - leg.due)
            crew = "; ".join(f"{person} ({role})" for role, person in flown.staff)
            yield *known, *times, flown.vehicle, crew, "ferry" if leg.source.ferry else "planned"
        elif not leg.source.ferry:
            yield *known, *[None] * 5, "cancelled" if leg.cancelled or state.rules.automatic else "uncovered"


@plan_rows.register
def _task_rows(state: StationState) -> Iterator[Row]:
    """A heading, then a row for each person and vehicle on each task, and one for each task that is uncovered."""
    zone = state.scenario.timezone
    yield "task", "flight", "location", "start", "end", "late_minutes", "role", "resource", "staff"
    placements = state.plan.placements
    for name in sorted(
        [*placements, *state.uncovered],
        key=lambda n: (placements[n].start if n in placements else state.tasks[n].due, n),
    ):
        task, placement = state.tasks[name], placements.get(name)
        flight = task.job if state.jobs[task.job].flight else ""
        if placement is None:
            yield name, flight, task.location, "", "", "", "uncovered", "", ""
            continue
        times = moment(placement.start, zone), moment(placement.end, zone), max(0, placement.start - task.due)
        for holder in placement.holders:
            shift = state.roster[holder].shift if holder in state.roster else None
            role = placement.role(holder) or "vehicle"
            yield name, flight, placement.location, *times, role, holder, shift.staff if shift else ""
