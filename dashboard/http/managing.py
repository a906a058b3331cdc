"""The routes and pages of the report and the outlook."""

import asyncio
import time
from dataclasses import dataclass, field
from datetime import date

from aiohttp import web

from ...models.common.errors import FieldError, InputError
from ...models.common.events import Day
from ...models.common.fields import Closed
from ...models.station.state import StationState
from ...stream.core.errors import ServiceError
from ...studies.outlook import writing as outlook_writing
from ...studies.outlook.building import STEPS
from ...studies.outlook.coming_day import day_to_come
from ...studies.outlook.records import Outlook, Suppositions
from ...studies.report.accounts import days_of_jobs
from ...studies.report.building import DaySpan
from ..sources import past
from ..sources.aside import aside
from ..views.answers import OutlookStatus
from .access import IDENTITY, HttpError
from .api import STATION, Api
from .bodies import json_response, read_json

#: These pages hold their own styles and pictures, as their files do.
_POLICY = "default-src 'self'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
FILE_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
MANAGERS_PAGES = "/report", "/outlook"
_MOST_WAITING = 4


class OutlookQuestion(Closed):
    #: By default, the next day that has not begun.
    date: Day | None = None
    storm: bool = False
    #: The percentage of people who are absent.
    absent: float | None = None


@dataclass
class _Asked:
    """A station's latest outlook."""

    id: str = field(default_factory=lambda: f"outlook-{time.time_ns():x}")
    task: asyncio.Task[None] | None = None
    done: int = 0
    outlook: Outlook | None = None
    error: str | None = None

    @property
    def is_running(self) -> bool:
        return bool(self.task and not self.task.done())


class Managing:
    def __init__(self, api: Api) -> None:
        self._api = api
        self._asked: dict[str, _Asked] = {}
        #: One report at a time, since each has a process of its own.
        self._turn, self._waiting = asyncio.Lock(), 0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/report", self._report_page),
            web.get(STATION + "/report", self._report),
            web.get(STATION + "/report.xlsx", self._report),
            web.get(STATION + "/report.html", self._report),
            web.get("/outlook", self._outlook_page),
            web.get(STATION + "/outlook", self._outlook),
            web.post(STATION + "/outlook", self._ask_for_outlook),
        ]

    async def _station_of_page(self, request: web.Request) -> str:
        source = self._api.source
        await source.started()
        station = request.query.get("station") or min(source.channels, default="")
        if station not in source.channels:
            raise HttpError(404, "that station has no plan; open this page from the desk")
        return station

    async def _as_file(self, station: str, span: DaySpan | None, ending: str, is_served: bool) -> web.Response:
        if self._waiting >= _MOST_WAITING:
            raise HttpError(429, f"{_MOST_WAITING} reports are being made already; ask again in a moment")
        self._waiting += 1
        try:
            async with self._turn:
                body = await aside(past.report_file, past.Past.of(self._api.source, station), span, ending, is_served)
        finally:
            self._waiting -= 1
        return web.Response(body=body, headers={"Content-Type": FILE_TYPES[ending], "Content-Security-Policy": _POLICY})

    async def _report_page(self, request: web.Request) -> web.Response:
        return await self._as_file(await self._station_of_page(request), _span(request), "html", True)

    async def _report(self, request: web.Request) -> web.Response:
        ending = request.path.rpartition("/report")[2].removeprefix(".") or "json"
        response = await self._as_file(self._api.find(request)[0], _span(request), ending, False)
        if ending != "json":
            response.headers["Content-Disposition"] = f'attachment; filename="report.{ending}"'
        return response

    def _state_of(self, station: str) -> StationState:
        if not isinstance(state := self._api.source.channels[station].view.store.state, StationState):
            raise HttpError(404, "a fleet has no outlook; ask this of a station")
        return state

    async def _outlook_page(self, request: web.Request) -> web.Response:
        station = await self._station_of_page(request)
        state, asked = self._state_of(station), self._asked.get(station, _Asked())
        served = {
            "station": station,
            "id": asked.id,
            "days": sorted(set(days_of_jobs(state).values())),
            "day": asked.outlook.day if asked.outlook else day_to_come(state),
            "may_apply": self._api.access.may_write(request[IDENTITY]),
            "applied": {name.partition("~")[0] for name in state.seen if name.startswith(asked.id)},
        }
        page = await asyncio.to_thread(outlook_writing.page, asked.outlook, **served)
        return web.Response(text=page, content_type="text/html", headers={"Content-Security-Policy": _POLICY})

    async def _outlook(self, request: web.Request) -> web.Response:
        return json_response(_status(self._asked.get(self._api.find(request)[0], _Asked())))

    async def _ask_for_outlook(self, request: web.Request) -> web.Response:
        station, question = self._api.find(request)[0], OutlookQuestion.parse(await read_json(request))
        suppositions = Suppositions.parse({"storm": question.storm, "absent": question.absent})
        self._state_of(station)
        if any(own.is_running for own in self._asked.values()):
            raise HttpError(429, "an outlook is being played already; ask again when that is done")
        self._asked[station] = asked = _Asked()
        day = question.date.isoformat() if question.date else None
        asked.task = asyncio.create_task(_play(asked, past.Past.of(self._api.source, station), day, suppositions))
        return json_response(_status(asked), 202)


async def _play(asked: _Asked, station: past.Past, day: str | None, suppositions: Suppositions) -> None:
    def advance(steps: int) -> None:
        asked.done += steps

    try:
        asked.outlook = await aside(past.outlook_of, station, day, suppositions, on_progress=advance)
    except (InputError, ServiceError) as error:
        asked.error = str(error)


def _status(asked: _Asked) -> OutlookStatus:
    outlook = asked.outlook.model_dump(mode="json") if asked.outlook else None
    return {"running": asked.is_running, "steps": STEPS, "done": asked.done, "error": asked.error, "outlook": outlook}


def _span(request: web.Request) -> DaySpan | None:
    days = []
    for name in (name for name in ("from", "to") if request.query.get(name)):
        try:
            days.append(date.fromisoformat(request.query[name]).isoformat())
        except ValueError:
            raise FieldError(name, request.query[name][:20], "write a date such as 2025-05-01") from None
    return (min(days), max(days)) if days else None
