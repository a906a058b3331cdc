"""Commands on other people's files: import, init, convert and sheets."""

import json
import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .options import Encoding, EventsFile, Json, ScenarioFile, Seed
from .terminal import load_search, progress, table, warn
from .whatif import follow_day


class Dates(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


class Repeated(StrEnum):
    first = "first"
    second = "second"


def import_(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="On-time records, SSIM, a flight list, or what `offblock init` wrote."),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")],
    station: Annotated[str | None, Option(help="The airport, such as ATL.")] = None,
    date: Annotated[str | None, Option(metavar="DAY[..DAY]", help="A day; or a range, for a folder a day.")] = None,
    carrier: Annotated[list[str] | None, Option(help="Keep only this carrier's flights.")] = None,
    defaults: Annotated[
        Path | None, Option(metavar="DIR", help="Tables and settings of your own; see `offblock init`.")
    ] = None,
    absences: Annotated[
        float, Option(min=0, max=100, metavar="PERCENT", help="Simulate absences on this share of shifts.")
    ] = 0,
    seed: Seed = 0,
    timezone: Annotated[str | None, Option(help="The station's IANA zone.  [default: the airport's]")] = None,
    dates: Annotated[Dates | None, Option(help="Whether the day or the month comes first in 03/04.")] = None,
    repeated: Annotated[Repeated | None, Option(help="Which is meant by a time that a clock change repeats.")] = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Make scenario.json and events.jsonl from an airline's own files, and say what had to be assumed."""
    from ..feeds.schedules.legs import Wanted
    from ..feeds.schedules.settings import Kit
    from ..feeds.tables.rows import Sheet, plain, sheet_names
    from ..feeds.tables.values import Calendar
    from ..models.errors import InputError
    from ..models.scenario import known_zone
    from ..stream.importing import date_range, read_days, write_day
    from ..stream.parallel import in_parallel

    is_kit = files[0].is_dir() or "flights" in map(plain, sheet_names(files[0]))
    if is_kit and (defaults or files[1:]):
        raise InputError(f"{files[0]} holds a station's own tables; give it alone, without --defaults")
    kit = Kit(files[0] if is_kit else defaults, encoding)
    if is_kit and "flights" not in kit.sheets:
        raise InputError(f"{files[0]} has no flights.csv or sheet of flights; add one, or name a file in it")
    if not (name := (station or kit.settings.station or "").strip().upper()):
        raise InputError("--station is missing: name the airport, such as ATL")
    zone, calendar = timezone or kit.settings.timezone, Calendar(dates=dates, repeated=repeated)
    carriers = frozenset(code.strip().upper() for codes in carrier or () for code in codes.split(","))
    wanted = Wanted(name, carriers, {name: known_zone(zone)} if zone else {})
    sheets = [kit.sheets["flights"]] if is_kit else [Sheet(path, None, encoding) for path in files]
    asked = list(date_range(date, calendar)) if date else []
    days, written = read_days(sheets, wanted, calendar, asked, kit), []
    for day in (day for day in asked if day not in days):
        warn(f"skipped: the files have no flight at {name} on {day}")
    load_search()
    jobs = [(source, kit, absences, seed, out / str(day) if len(asked) > 1 else out) for day, source in days.items()]
    with progress("Importing", len(jobs)) as advance:
        for result in in_parallel(write_day, jobs):
            written.append(result)
            advance(1)
    if as_json:
        print(json.dumps(written))
    else:
        columns = ["folder", "arrivals", "departures", "linked", "shifts", "events"]
        table(
            [column.capitalize() for column in columns], ([result[column] for column in columns] for result in written)
        )
    simulated = dict.fromkeys(part for result in written for part in result["simulated"])
    warn(f"Simulated, or taken from the defaults: {'; '.join(simulated)}.")
    for line in dict.fromkeys(line for result in written for line in result["assumed"]):
        warn(line)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write to.")],
    excel: Annotated[bool, Option("--excel", help="One workbook instead of CSV files.")] = False,
) -> None:
    """Write templates of a station's tables and settings, to edit and give to `offblock import`."""
    import csv

    from ..feeds.export import write_workbook
    from ..feeds.files import writing
    from ..feeds.schedules.settings import DEFAULTS, TABLES
    from ..models.errors import InputError

    texts = {
        name: (DEFAULTS / name).read_text()
        for name in ("station.toml", "staffing.toml", *(f"{name}.csv" for name in TABLES))
    }
    for path in (folder / name for name in (*texts, "station.xlsx")):
        if path.exists():
            raise InputError(f"{path} is there already; choose another folder")
    if excel:
        with writing(folder / "station.xlsx") as file:
            write_workbook(file.buffer, {name: csv.reader(texts.pop(f"{name}.csv").splitlines()) for name in TABLES})
    for name, text in texts.items():
        with writing(folder / name) as file:
            file.write(text)
    warn(f"Wrote a small example to {folder}. Edit it, delete the tables that you do not have, and run:")
    warn(f"offblock import {folder} --station ATL --out day")


def convert(
    messages: Annotated[list[Path], Argument(metavar="FILE...", help="Type B or AIDX messages.")],
    scenario: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A station to match flights at. Repeat it for several.")
    ] = None,
    received: Annotated[
        str | None, Option(metavar="TIME", help="When messages that do not say so came in, in ISO 8601.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="EVENTS", help="[default: standard output]")] = None,
    encoding: Encoding = None,
) -> None:
    """Turn airlines' messages into events: of each scenario's own flights, or else for the stations that they name."""
    from datetime import UTC, datetime

    from ..feeds.files import read_scenario, writing
    from ..feeds.messages import read_messages
    from ..feeds.text import read_text
    from ..models.errors import InputError
    from ..models.fields import parse_instant
    from ..stream.converting import route

    days = [read_scenario(path, encoding=encoding) for path in scenario or ()]
    when = (
        parse_instant("--received", received)
        if received
        else days[0].start
        if days
        else datetime.now(UTC).replace(microsecond=0)
    )
    problems, reports = list[str](), []
    for path in messages:
        text = read_text(path, encoding)
        try:
            reports += read_messages(text, when, bool(received), lambda error: problems.append(f"{path}: {error}"))  # noqa: B023
        except InputError as error:
            problems.append(f"{path}: {error}")
    events = list(route(reports, days, problems.append))
    with writing(out) if out else nullcontext(sys.stdout) as file:
        file.writelines(event.model_dump_json(exclude_unset=True) + "\n" for event in events)
    for problem in problems:
        warn(f"skipped: {problem}")
    raise Exit(0 if not problems else 1 if events else 2)


def sheets(
    scenario: ScenarioFile,
    events: EventsFile,
    plans: Annotated[Path, Argument(metavar="PLANS", help="Revisions, one JSON object a line.")],
    out: Annotated[Path, Option(metavar="FILE", help="A .csv or .xlsx table, or .html task sheets to print.")],
    at: Annotated[str | None, Option(metavar="TIME", help="The plan as it was then.  [default: the last]")] = None,
    encoding: Encoding = None,
) -> None:
    """Write a plan as a table, or as a task sheet for each worker."""
    from ..feeds.export import plan_rows, task_sheets, to_csv, write_workbook
    from ..feeds.files import writing
    from ..models.errors import FieldError
    from ..models.fields import parse_instant
    from ..models.minutes import minute

    if (kind := out.suffix.lower()) not in (".csv", ".xlsx", ".html"):
        raise FieldError("--out", str(out), "end the name with .csv, .xlsx or .html")
    day = follow_day(scenario, events, plans, minute(parse_instant("--at", at)) if at else None, encoding).day
    with writing(out) as file:
        if kind == ".xlsx":
            write_workbook(file.buffer, {"plan": plan_rows(day)})
        else:
            file.write(task_sheets(day) if kind == ".html" else to_csv(plan_rows(day)))
