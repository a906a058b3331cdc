"""Timetables from GTFS, from airlines' schedules, and from our own JSON; and sets of duty rules."""

import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from ...models.common.airports import airports
from ...models.common.errors import FieldError, InputError
from ...models.common.minutes import HOUR, moment
from ...models.timetable.rules import DutyRules
from ...models.timetable.shipped_rules import REGULATORS, shipped_rules
from ...models.timetable.trips import Timetable
from ..files import read_rules
from ..tables import values
from ..tables.columns import WEEKDAYS
from ..tables.rows import Row, Table
from ..tables.sheets import Sheet
from ..tables.values import Calendar
from ..text import MAX_FILE_BYTES
from .legs import RecordedLeg, local

_GTFS = ("agency", "stops", "routes", "trips", "stop_times", "calendar", "calendar_dates", "frequencies")
#: By `route_type`, and by the hundreds of its extended form.
_MODES = dict(enumerate(["tram", "metro", "train", "bus", "ferry", "cable tram", "aerial lift", "funicular"]))
_MODES |= {11: "trolleybus", 12: "monorail"}
_EXTENDED_MODES = {1: "train", 2: "bus", 4: "metro", 7: "bus", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry"}


def read_duty_rules(name: str) -> DutyRules:
    return shipped_rules(name.lower()) if name.lower() in REGULATORS else read_rules(name, DutyRules)


def of_legs(legs: Sequence[RecordedLeg]) -> Timetable:
    names = sorted({name for leg in legs for name in (leg.origin, leg.destination)} & airports().keys())
    places = {
        name: {
            "latitude": airports()[name]["lat"],
            "longitude": airports()[name]["lon"],
            "timezone": airports()[name]["tz"],
        }
        for name in names
    }
    trips, copies = [], defaultdict[str, int](int)
    for leg in sorted(legs, key=lambda leg: (leg.departure, leg.name)):
        name = f"{leg.name}-{leg.date:%m%d}"
        copies[name] += 1
        times = {end: moment(getattr(leg, end), "UTC") for end in ("departure", "arrival")}
        trips.append(
            {
                "id": name + f"-{copies[name]}" * (copies[name] > 1),
                "origin": leg.origin,
                "destination": leg.destination,
                **times,
            }
            | ({"types": [leg.aircraft]} if leg.aircraft else {})
        )
    return Timetable.parse(
        {"timezone": places.get(legs[0].origin, {}).get("timezone", "UTC"), "places": places, "trips": trips}
    )


def is_gtfs(path: Path) -> bool:
    if path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return any(Path(name).name == "stop_times.txt" for name in archive.namelist())
    return (path / "stop_times.txt").exists()


def read_gtfs(path: Path, days: Sequence[date], encoding: str | None) -> Timetable:
    if not days:
        raise InputError("--date is missing: a GTFS feed has many days, so name one")
    if path.is_dir():
        return _Feed(path, encoding).timetable(days)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path) as archive:
        for member in (
            member for member in archive.infolist() if Path(member.filename).name.removesuffix(".txt") in _GTFS
        ):
            if member.file_size > MAX_FILE_BYTES:
                raise InputError(f"{path}: {member.filename} is too large to unpack; give the unpacked folder")
            (Path(folder) / Path(member.filename).name).write_bytes(archive.read(member))
        try:
            return _Feed(Path(folder), encoding).timetable(days)
        except InputError as error:
            raise InputError(str(error).replace(folder, str(path))) from None


class _Feed:
    def __init__(self, folder: Path, encoding: str | None) -> None:
        self._folder, self._encoding = folder, encoding

    def _rows(self, name: str, *needed: str, optional: bool = False) -> Iterator[Row]:
        path = self._folder / f"{name}.txt"
        if not optional or (path.exists() and path.stat().st_size):
            yield from Table(Sheet(path, None, self._encoding), dict.fromkeys(needed, ""), needed)

    def _services(self, day: date) -> set[str]:
        running, text = set(), f"{day:%Y%m%d}"
        for row in self._rows("calendar", "service_id", "start_date", "end_date", *WEEKDAYS, optional=True):
            with row:
                first, last = _bound(row, "start_date", date.min), _bound(row, "end_date", date.max)
                running |= (
                    {row["service_id"]}
                    if first <= day <= last and values.truth(WEEKDAYS[day.weekday()], row[WEEKDAYS[day.weekday()]])
                    else set()
                )
        for row in self._rows("calendar_dates", "service_id", "date", "exception_type", optional=True):
            if row["date"].replace("-", "") == text:
                (running.add if row["exception_type"] == "1" else running.discard)(row["service_id"])
        return running

    def timetable(self, days: Sequence[date]) -> Timetable:
        zone = next((row["agency_timezone"] for row in self._rows("agency", "agency_timezone")), "UTC")
        services = {day: self._services(day) for day in days}
        routes = {row["route_id"]: _mode(row) for row in self._rows("routes", "route_id", "route_type", optional=True)}
        dates, modes = {}, dict[str, str]()
        for row in self._rows("trips", "trip_id", "service_id", *["route_id"] * bool(routes)):
            dates[row["trip_id"]] = [day for day in days if row["service_id"] in services[day]]
            modes |= (
                {row["trip_id"]: routes[row["route_id"]]} if dates[row["trip_id"]] and row["route_id"] in routes else {}
            )
        # Only where there are several, so that depots of the user's own types suit a feed of buses alone.
        modes = modes if len(set(modes.values())) > 1 else {}
        calls, repeats = defaultdict(list), defaultdict[str, list[int]](list)
        for row in self._rows("stop_times", "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"):
            if (
                dates.get(row["trip_id"])
                and (name := "departure_time" if row["departure_time"] else "arrival_time")
                and row[name]
            ):
                with row:
                    arrives = _seconds(row, "arrival_time" if row["arrival_time"] else name)
                    calls[row["trip_id"]].append(
                        (
                            values.whole("stop_sequence", row["stop_sequence"]),
                            arrives,
                            _seconds(row, name),
                            row["stop_id"],
                        )
                    )
        for row in self._rows("frequencies", "trip_id", "start_time", "end_time", "headway_secs", optional=True):
            with row:
                repeats[row["trip_id"]] += range(
                    _seconds(row, "start_time"),
                    _seconds(row, "end_time"),
                    max(60, values.whole("headway_secs", row["headway_secs"])),
                )
        trips = [
            _trip(
                f"{name}{f'-{day:%m%d}' * (len(days) > 1)}{f'-{start // 60}' * (name in repeats)}",
                sorted(own),
                local(day, 12 * HOUR, zone) - 12 * HOUR,
                start,
                zone,
            )
            | ({"types": [modes[name]]} if name in modes else {})
            for name, own in calls.items()
            for day in dates[name]
            for start in repeats.get(name, [min(own)[2]])
        ]
        if not trips:
            raise FieldError("--date", days[0], "no trip of the feed runs then; choose a day within its calendar")
        used, places = {stop for own in calls.values() for *_, stop in own}, {}
        for row in self._rows("stops", "stop_id", "stop_lat", "stop_lon"):
            if row["stop_id"] in used:
                with row:
                    places[row["stop_id"]] = {
                        "latitude": row["stop_lat"].replace(",", "."),
                        "longitude": row["stop_lon"].replace(",", "."),
                    }
        depots = [{"id": mode, "type": mode} for mode in sorted(set(modes.values()))]
        return Timetable.parse(
            {"timezone": zone, "places": places, "trips": trips} | ({"depots": depots} if depots else {})
        )


def _bound(row: Row, name: str, open_end: date) -> date:
    """A calendar with no end has a blank there, or a year such as 9999."""
    text = row[name].replace("-", "")
    return (
        open_end
        if not text or (len(text) == 8 and not "1980" <= text[:4] < "2200")
        else Calendar().day_of(name, row[name])
    )


def _mode(row: Row) -> str:
    with row:
        number = values.whole("route_type", row["route_type"])
    return _MODES.get(number) or _EXTENDED_MODES.get(number // 100, f"type {number}")


def _seconds(row: Row, name: str) -> int:
    parts = [*row[name].split(":"), "0"][:3]
    if len(parts) < 3 or not all(part.isdecimal() and len(part) < 4 for part in parts):
        raise FieldError(name, row[name], "write a time as 25:10:00")
    return 3600 * int(parts[0]) + 60 * int(parts[1]) + int(parts[2])


def _trip(name: str, calls: list[tuple[int, int, int, str]], midnight: int, start: int, zone: str) -> dict[str, Any]:
    """GTFS counts from twelve hours before noon, which on the day of a clock change is not midnight."""
    times = [
        midnight + (seconds - calls[0][2] + start) // 60
        for seconds in (*(call[2] for call in calls[:-1]), calls[-1][1])
    ]
    return {
        "id": name,
        "origin": calls[0][3],
        "destination": calls[-1][3],
        "departure": moment(times[0], zone),
        "arrival": moment(max(times[-1], times[0] + 1), zone),
        "calls": [
            {"place": call[3], "time": moment(time, zone)} for call, time in zip(calls[1:-1], times[1:], strict=False)
        ],
    }
