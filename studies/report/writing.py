"""A report as a page, a workbook or JSON."""

import io
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ...feeds.export import Row, write_workbook
from ...feeds.pages import render
from ...feeds.tables.standards import standard_rows
from ...models.common.errors import FieldError
from ...models.common.fields import Model
from ...models.station.work import Standard
from . import pictures, sections
from .records import Report

FORMATS = "html", "xlsx", "json"
_SHEETS = "days", "flights", "airlines", "service_levels", "misses", "services", "people", "shifts", "hours", "lengths"


def format_of(option: str, path: Path, formats: Sequence[str] = FORMATS) -> str:
    if (ending := path.suffix.lower().removeprefix(".")) not in formats:
        raise FieldError(option, str(path), f"end the name with {' or '.join(f'.{own}' for own in formats)}")
    return ending


def as_file(report: Report, ending: str, links: dict[str, str] | None = None) -> bytes:
    """A page that is served has `links` to its other forms, and a form to choose the days."""
    if ending == "json":
        return report.to_json().encode() + b"\n"
    if ending == "xlsx":
        write_workbook(file := io.BytesIO(), dict(_sheets(report)))
        return file.getvalue()
    days = [day.day for day in report.days]
    page = render(
        "day_report.html",
        title=f"{report.station}, {days[0]}" + (f" to {days[-1]}" if days[1:] else ""),
        station=report.station,
        span=(days[0], days[-1]),
        links=links,
        warnings=list(sections.warnings(report)),
        figures=sections.figures(report),
        summary=list(sections.summary(report)),
        sections=list(sections.of_report(report)),
        picture=pictures.people_by_hour(report) if report.hours else None,
    )
    return page.encode()


def _sheets(report: Report) -> Iterator[tuple[str, list[Row]]]:
    lines = (*sections.warnings(report), *sections.summary(report), f"Times are by the clock of {report.timezone}.")
    yield "summary", [[report.station], *sections.figures(report).items(), *([line] for line in lines)]
    for name in *_SHEETS, "duties", "costs":
        if records := getattr(report, name):
            yield name.replace("_", " "), _rows(records, ZoneInfo(report.timezone))
    if any(own.corrected for own in report.lengths) and (rows := standards_table(report)):
        yield "standards", rows


def standards_table(report: Report) -> list[Row] | None:
    """The corrected standards as `offblock import` reads them. None if they have what no table can hold."""
    return standard_rows([Standard.parse(own) for own in report.standards])


def _rows(records: Sequence[Model], zone: ZoneInfo) -> list[Row]:
    def cell(value: object) -> object:
        if isinstance(value, datetime):
            return value.astimezone(zone)
        if isinstance(value, dict):
            return sections.conditions(value)
        return "; ".join(value) if isinstance(value, list) else value

    return [list(type(records[0]).model_fields), *([cell(value) for _, value in own] for own in records)]
