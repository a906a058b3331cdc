"""Arguments and options that several commands share."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


class Clock(StrEnum):
    wall = "wall"
    event = "event"


ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario, as JSON.")]
EventsFile = Annotated[Path, Argument(metavar="EVENTS", help="Events, one JSON object a line.")]
OptionalEvents = Annotated[Path | None, Argument(metavar="[EVENTS]", help="Events, one JSON object a line.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="The folder to write to.")]
OutFolder = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Dates = Annotated[DateOrder | None, Option(help="Whether the day or the month comes first in a date such as 03/04.")]
Encoding = Annotated[str | None, Option(help="The files' code page, if they are not in Unicode.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int, Option(help="Equal seeds give equal plans.")]
Effort = Annotated[float, Option(help="Scales the work of every search.")]

Carriers = Annotated[list[str] | None, Option(help="Keep only this carrier's flights.")]

Serve = Annotated[bool, Option("--serve", help="Show the day on the dashboard, with play, pause and a time slider.")]
Host = Annotated[str, Option(help="Where the dashboard listens. Any but a loopback address needs OFFBLOCK_TOKEN.")]
Port = Annotated[
    int | None, Option(min=0, max=65535, help="The dashboard's port.  [default: the first free from 8080]")
]
ReadOnly = Annotated[bool, Option("--read-only", help="Let nobody send events from the dashboard.")]

SIMULATED_RAMP = "The ramp is simulated: its answers, late starts, overruns and late news were drawn from the seed."
SimulateRamp = Annotated[
    bool, Option("--simulate-ramp", help="Simulate people who start late, overrun or do not report, and late news.")
]
Habits = Annotated[
    list[str] | None,
    Option("--habit", metavar="NAME=VALUE", help="A habit of the simulated ramp, such as lost=0.1. It implies one."),
]

ClockOption = Annotated[
    Clock | None, Option(help="A station's time: the wall clock, or its latest event.  [default: wall]")
]
Kafka = Annotated[str | None, Option(metavar="HOST:PORT", help="The broker.  [default: 127.0.0.1:9092]")]
Prefix = Annotated[str | None, Option(help="What the names of the topics start with.  [default: offblock]")]
Data = Annotated[Path, Option(metavar="DIR", help="The folder in which `offblock run` keeps everything.")]
OrData = Annotated[Path | None, Option(metavar="DIR", help="The folder of `offblock run`, in place of a broker.")]
Url = Annotated[
    str | None, Option(help="The address of `offblock run`, in place of a broker. Set OFFBLOCK_FEED_TOKEN for it.")
]
Every = Annotated[float, Option(min=1, max=86_400, metavar="SECONDS", help="How often to poll.")]
Headers = Annotated[
    list[str] | None,
    Option(metavar="NAME=VARIABLE", help="A header for the URLs, whose value is in that variable of the environment."),
]
Config = Annotated[Path | None, Option(envvar="OFFBLOCK_CONFIG", help="A TOML file of settings.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Any other setting, such as tls=true.")]


def codes(options: list[str] | None) -> list[str]:
    """Of an option that may be repeated, or given with commas."""
    return [code.strip().upper() for text in options or () for code in text.split(",") if code.strip()]


def span_of(date: str | None) -> tuple[str, str] | None:
    """The first and the last day of a `--date`."""
    from ..feeds.tables.values import Calendar

    ends = sorted(Calendar().day_of("--date", end).isoformat() for end in date.split("..", 1)) if date else []
    return (ends[0], ends[-1]) if ends else None


def require_apart(written: Iterable[Path | None], read: Iterable[Path | None]) -> None:
    """So that no input is written over. Of a folder, the files of the days in it are read."""
    from ..models.common.errors import InputError

    inputs = [path.resolve() for path in read if path]
    for path in filter(None, written):
        target = path.resolve()
        is_of_a_day = target.name == "scenario.json" and any(own in target.parents for own in inputs)
        if target in inputs or is_of_a_day:
            raise InputError(f"{path} is read by this command; write to another file")
