"""The days that a live station has worked, as a report or as the history of an outlook."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote, urlencode

from ...models.common.days import date_of, days_after
from ...models.common.errors import InputError
from ...models.common.store import PlanStore
from ...models.station.state import StationState
from ...stream.tools.exporting import follow_past
from ...stream.tools.reading import Reader
from ...studies.outlook.building import build_outlook
from ...studies.outlook.coming_day import ComingDay, coming_day
from ...studies.outlook.history import History, history_of
from ...studies.outlook.records import Outlook, Suppositions
from ...studies.report.accounts import Accounts
from ...studies.report.building import DaySpan, build_report
from ...studies.report.records import Report
from ...studies.report.writing import as_file
from .source import PlanSource


class Past(NamedTuple):
    store: PlanStore
    #: Makes the reader of all that the service has stored. A replay has none.
    reader: Callable[[], Reader] | None

    @classmethod
    def of(cls, source: PlanSource, station: str) -> "Past":
        """One that can be sent to another process."""
        return cls(source.channels[station].view.store.copy(), source.reader_maker())

    @classmethod
    async def read(cls, reader: Reader, station: str) -> "Past":
        return cls(await reader.committed_store(station), lambda: reader)

    async def accounts(self, since: str | None) -> Accounts:
        """From the store if that holds all from a day on, or else from the journal if that is still whole."""
        held, whole = Accounts.of(self.store), Accounts()
        if held.has_all_since(since or self.store.state.days.first) or self.reader is None:
            return held
        is_kept = await follow_past(self.reader(), self.store.state.scenario.station, whole.follow)
        return whole.closed() if is_kept else held

    async def report(self, span: DaySpan | None) -> Report:
        """With no `span`, of the last day that is over, or else of the day in hand."""
        state = self.store.state
        yesterday, days = days_after(date_of(state.now, state.scenario.timezone), -1), state.days.dates
        latest = max((day for day in days if day <= yesterday), default=min(days))
        span = span or (latest, latest)
        return build_report([await self.accounts(span[0])], span)

    async def for_outlook(self, day: str | None) -> tuple[ComingDay, History]:
        if not isinstance(state := self.store.state, StationState):
            raise InputError(f"{state.scenario.station} is a fleet, and only a station has an outlook; name one")
        coming = coming_day(state, day)
        return coming, history_of([await self.accounts(None)], coming.day)


def report_file(past: Past, span: DaySpan | None, ending: str, is_served: bool) -> bytes:
    report = asyncio.run(past.report(span))
    days = urlencode({"from": report.days[0].day, "to": report.days[-1].day})
    address = f"api/stations/{quote(report.station, safe='')}/report"
    links = {"Workbook": f"{address}.xlsx?{days}", "This page as a file": f"{address}.html?{days}"}
    if report.kind == "station":
        links["Outlook for a coming day"] = f"outlook?{urlencode({'station': report.station})}"
    return as_file(report, ending, links if is_served else None)


def outlook_of(past: Past, day: str | None, suppositions: Suppositions, advance: Callable[[int], None]) -> Outlook:
    return build_outlook(*asyncio.run(past.for_outlook(day)), suppositions, advance=advance)[0]
