"""ASM, which changes single flights, and SSM, which changes a flight over a period."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, pairwise
from typing import Any
from zoneinfo import ZoneInfo

from ...models.common.errors import FieldError, InputError
from ...models.common.events import MAX_DATES
from ...models.common.leg import designator
from ..schedules.legs import LegFilter
from ..tables.values import Calendar
from .elements import day_near, flight_named, free_text, time_near

ACTIONS = {"CNL": "cancelled", "RIN": "operating", "NEW": "added", "RRT": "added", "RPL": "added"}
ACTIONS |= dict.fromkeys(("TIM", "EQT", "CON"), "")
_DATE = r"\d\d[A-Z]{3}(?:\d\d)?"
_REFERENCE = re.compile(r"\d\d[A-Z]{3}\d{5}[EC]\d{3}.*")
#: One or more flights and then their dates, such as XY104/106/05MAY25, perhaps with a route.
_FLIGHTS = re.compile(r"(\w+(?:/\w{1,8})*?)/((?:\d\d(?:[A-Z]{3}(?:\d\d)?)?)(?:/\d\d[A-Z]{3}(?:\d\d)?)*)(?: +(.*))?")
_PERIOD = re.compile(rf"({_DATE}) ({_DATE}) ([1-7]{{1,7}})(?:/W([1-4]))?(?: .*)?")
_EQUIPMENT = re.compile(r"[A-Z] ([A-Z0-9]{3})(?: \S+)?(?: ([A-Z0-9]{1,2}-[A-Z0-9]{3,5}|[A-Z0-9]{4,10}))?(?: \d.*)?")
_LEG = re.compile(r"([A-Z]{3})(\d{4}|\d{6})(?:/(M?\d)\b)?\S* +([A-Z]{3})(\d{4}|\d{6})(?:/\S*)?(?: .*)?")
_ROUTE = re.compile(r"[A-Z]{3}([/ ][A-Z]{3})+(?!\S)")


def read_changes(
    body: list[str], at: datetime, is_seasonal: bool, on_error: Callable[[InputError], None]
) -> Iterator[dict[str, Any]]:
    """A sub-message that is not understood goes to `on_error`, and the others are still read."""
    first = next((n for n, line in enumerate(body) if line), len(body))
    mode = body[first] if body[first:] and body[first] in ("UTC", "LT") else ""
    texts = "\n".join(line for line in body[first + bool(mode) :] if not _REFERENCE.fullmatch(line)).split("\n//")
    parts = [text.strip("\n").split("\n") for text in texts if text.strip() and not re.match(r"\s*SI\b", text)]
    if not parts:
        raise InputError(f"it has no action; add one of {', '.join(ACTIONS)}")
    for lines in parts:
        try:
            yield from list(_sub_message(lines, at, is_seasonal, is_local=mode == "LT"))
        except InputError as error:
            on_error(error)


def _sub_message(lines: list[str], at: datetime, is_seasonal: bool, is_local: bool) -> Iterator[dict[str, Any]]:
    free = next((n for n, line in enumerate(lines) if re.match(r"SI\b", line)), len(lines))
    if (action := lines[0].split()[0].split("/")[0]) not in ACTIONS:
        raise FieldError("the action", action[:3], f"only {', '.join(ACTIONS)} are read")
    reason = re.match(r"\S+( [A-Z]{4}$)?", lines[0])
    common = {
        "at": at,
        "status": ACTIONS[action],
        "remark": " ".join([action + ((reason and reason[1]) or ""), *free_text(lines[free:])]),
    }
    for flight, days, own, route in (_seasonal if is_seasonal else _single)(lines[1:free], at):
        yield from _reports(common | flight_named(flight), action, days, own, route, is_local)


def _date(text: str, near: date) -> date:
    """With no year, or no month either, the nearest such day."""
    if len(text) == 2:
        return day_near(text, near)
    years = (
        [text[5:]]
        if text[5:]
        else [f"{year % 100:02}" for year in range(near.year - 1, near.year + 2) if text != "29FEB" or year % 4 == 0]
    )
    return min(
        (Calendar().day_of("the date", text[:5] + year) for year in years or [f"{near.year % 100:02}"]),
        key=lambda day: abs(day - near),
    )


def _route(lines: list[str], beside: str) -> list[str]:
    """Beside the flight or in a line of its own. Two words after a blank line are more likely a sign-off."""
    texts = [beside, *(line for before, line in pairwise(["-", *lines]) if before or "/" in line)]
    return next((re.split("[/ ]", found[0]) for text in texts if (found := _ROUTE.match(text))), [])


def _single(lines: list[str], at: datetime) -> Iterator[tuple[str, list[date], list[str], list[str]]]:
    """Each flight, with its dates, the lines about it and its route."""
    flights = [found for line in lines if (found := _FLIGHTS.fullmatch(line)) and designator(found[1])]
    if not flights:
        raise FieldError("the flight line", None, "write FLIGHT/DDMMMYY after the action")
    for found in flights:
        names = found[1].split("/")
        for name in names:
            flight = (
                flight_named(names[0])["carrier"] + name
                if re.fullmatch(r"\d+[A-Z]?", name) and name != names[0]
                else name
            )
            for day in found[2].split("/"):
                yield flight, [_date(day, at.date())], lines, _route(lines, found[3] or "")


def _seasonal(lines: list[str], at: datetime) -> Iterator[tuple[str, list[date], list[str], list[str]]]:
    """Each run of periods holds for the lines that follow it."""
    first = next((n for n, line in enumerate(lines) if _PERIOD.fullmatch(line)), 0)
    if not (flights := [line.split()[0] for line in lines[:first] if designator(line)]):
        raise FieldError("the flight and its period", None, "write XY104, and under it 01APR25 25OCT25 135")
    runs = [list(run) for _, run in groupby(lines[first:], lambda line: bool(_PERIOD.fullmatch(line)))]
    for periods, own in zip(runs[::2], [*runs[1::2], []], strict=False):
        days = sorted({day for line in periods for day in _days(line, at.date())})
        yield from ((flight, days[:MAX_DATES], own, _route(own, "")) for flight in flights if days)


def _days(line: str, today: date) -> Iterator[date]:
    """Those that have not passed."""
    found = _PERIOD.fullmatch(line)
    assert found
    first = today if found[1].startswith("00XXX") else _date(found[1], today + timedelta(90))
    last = (
        max(first, today) + timedelta(MAX_DATES)
        if found[2].startswith("00XXX")
        else _date(found[2], first + timedelta(182))
    )
    for n in range(max(0, (today - first).days - 1), (last - first).days + 1)[: 2 * MAX_DATES]:
        if str((day := first + timedelta(n)).isoweekday()) in found[3] and n // 7 % int(found[4] or 1) == 0:
            yield day


def _reports(
    fields: dict[str, Any], action: str, days: list[date], lines: list[str], route: list[str], is_local: bool
) -> Iterator[dict[str, Any]]:
    equipment = next(filter(None, map(_EQUIPMENT.fullmatch, lines)), None)
    timed = list(filter(None, map(_LEG.fullmatch, lines)))
    if (action in ("TIM", "NEW", "RRT") and not timed) or (action in ("EQT", "CON") and not equipment):
        example = "J 320 Y180" if action in ("EQT", "CON") else "LHR1030 JFK1820"
        raise FieldError("the action", action, f"add a line such as {example}")
    if equipment:
        fields["attributes"] = {"aircraft": equipment[1]} | ({"tail": equipment[2]} if equipment[2] else {})
    if not timed:
        fields |= {"date": days[0], "also_on": days[1:]} | ({"status": ""} if action == "RPL" else {})
        yield from (fields | {"origin": a, "destination": b} for a, b in list(pairwise(route)) or [("", "")])
        return
    # Local times are other times in UTC after a clock change, so each side of it gets reports of its own.
    for _, run in groupby(
        days, lambda day: [t - datetime.combine(day, time(), UTC) for leg in _times(timed, day, is_local) for t in leg]
    ):
        first, *later = run
        dated = fields | {"date": first, "also_on": later}
        if action in ("RRT", "RPL"):
            yield dated | {
                "status": "",
                "route": route if action == "RRT" and route else [timed[0][1], *(leg[4] for leg in timed)],
            }
        for leg, (departure, arrival) in zip(timed, _times(timed, first, is_local), strict=True):
            yield dated | {"origin": leg[1], "destination": leg[4], "departure": departure, "arrival": arrival}


def _times(legs: list[re.Match[str]], day: date, is_local: bool) -> list[tuple[datetime, datetime]]:
    times = list[tuple[datetime, datetime]]()
    for leg in legs:
        here, there = (LegFilter().zone(airport) if is_local else "UTC" for airport in (leg[1], leg[4]))
        if not (here and there):
            raise FieldError(
                "the leg", f"{leg[1]} {leg[4]}", "the zone of one of its airports is unknown; send the times in UTC"
            )
        midnight = datetime.combine(day + timedelta(int((leg[3] or "0").replace("M", "-"))), time(), ZoneInfo(here))
        departure = time_near(leg[2], max(midnight, times[-1][1]) if times else midnight, 0, ZoneInfo(here))
        times.append((departure, time_near(leg[5], departure, 0, ZoneInfo(there))))
    return times
