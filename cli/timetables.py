"""The steps of `offblock plan` for a timetable: vehicles, runs, pairings, lines, and one pilot's jobs."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .options import Encoding, Json, Plot, Rules, Seconds, Seed
from .plan import Out, report

if TYPE_CHECKING:
    from ..models.timetable.rules import Operating
    from ..models.timetable.trips import Timetable

Files = Annotated[
    list[Path], Argument(metavar="TIMETABLE...", help="JSON, a GTFS feed, or what `offblock import` reads.")
]
Date = Annotated[str | None, Option(metavar="DAY[..DAY]", help="The days to take from a feed or a schedule.")]
Carrier = Annotated[list[str] | None, Option(help="Keep only this carrier's flights.")]


def _read(files: list[Path], date: str | None, carriers: list[str] | None, encoding: str | None) -> "Timetable":
    from ..feeds.files import read_rules
    from ..feeds.schedules import timetables
    from ..feeds.schedules.legs import Wanted
    from ..feeds.tables.rows import Sheet
    from ..feeds.tables.values import Calendar
    from ..models.errors import FieldError
    from ..models.timetable.trips import Timetable
    from ..stream.importing import date_range, read_legs
    from .terminal import warn

    days = list(date_range(date, Calendar())) if date else []
    if timetables.is_gtfs(files[0]):
        return timetables.read_gtfs(files[0], days, encoding)
    if ".json" in files[0].name.lower():
        return read_rules(files[0], Timetable, encoding=encoding)
    wanted = Wanted(carriers=frozenset(code.strip().upper() for codes in carriers or () for code in codes.split(",")))
    legs = read_legs([Sheet(path, None, encoding) for path in files], wanted, Calendar())
    if not (kept := [leg for leg in legs if not days or leg.date in days]):
        raise FieldError(
            "--date",
            date,
            f"the files run from {min(leg.date for leg in legs)} to {max(leg.date for leg in legs)}; choose from those",
        )
    for text, count in (+wanted.assumed).items():
        warn(f"{text} ({count:,} legs).")
    return timetables.of_legs(kept)


def _rules(given: dict[str, Any]) -> "Operating":
    from ..feeds.files import read_rules
    from ..feeds.plots import require_format
    from ..models.timetable.rules import Operating

    if given["plot"]:
        require_format(given["plot"])
    return read_rules(given["rules"], Operating, encoding=given.get("encoding")) if given["rules"] else Operating()


def _run(step: str, given: dict[str, Any], **options: Any) -> None:
    from ..feeds.files import write_model
    from ..feeds.plots import plot_timetable
    from ..stream.chain import run_timetable_step

    rules, timetable = _rules(given), _read(given["files"], given["date"], given.get("carrier"), given["encoding"])

    def write(result: "Timetable") -> None:
        if given["out"]:
            write_model(given["out"], result)
        if given["plot"]:
            plot_timetable(result, step, given["plot"])

    report(
        step,
        given["seconds"],
        lambda stop: run_timetable_step(step, timetable, rules, stop, given["seed"], **options),
        write,
        given["as_json"],
    )


def _step(name: str, summary: str) -> Any:
    def command(
        files: Files,
        out: Out = None,
        date: Date = None,
        carrier: Carrier = None,
        rules: Rules = None,
        seconds: Seconds = 30,
        seed: Seed = 0,
        plot: Plot = None,
        encoding: Encoding = None,
        as_json: Json = False,
    ) -> None:
        _run(name, locals())

    command.__name__, command.__doc__ = name, summary
    return command


def runs(
    files: Files,
    out: Out = None,
    date: Date = None,
    together: Annotated[bool, Option("--together", help="Choose the vehicles with the crews in mind.")] = False,
    rules: Rules = None,
    seconds: Seconds = 30,
    seed: Seed = 0,
    plot: Plot = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Cut vehicles' blocks into their drivers' runs."""
    _run("runs", locals(), together=together)


def job_hours(text: str) -> list[int]:
    from ..models.errors import FieldError

    counts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and len(part) < 4 for part in counts):
        raise FieldError("JOBS", text, "give the numbers of jobs of 1, 2, 3... hours, such as 10,10,10")
    return [hours for hours, number in enumerate(counts, 1) for _ in range(int(number))]


def pilot(
    jobs: Annotated[str, Argument(metavar="JOBS", help="The numbers of jobs of 1, 2, 3... hours, such as 10,10,10.")],
    out: Out = None,
    rules: Rules = None,
    seconds: Seconds = 30,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Fit one pilot's jobs into the shortest time that the workload rules allow."""
    from ..feeds.files import writing
    from ..feeds.plots import plot_rows
    from ..models.timetable.rules import Workload
    from ..optimizers.timetable.steps import plan_pilot

    workload, hours = _rules(locals()).crews.workload or Workload(), job_hours(jobs)

    def write(found: list[tuple[int, int]]) -> None:
        if out:
            with writing(out) as file:
                file.write(json.dumps([{"start": start, "end": end} for start, end in found]) + "\n")
        if plot:
            days = [
                [(60 * (a % 24), 60 * (a % 24 + b - a), a % 24 < workload.daytime) for a, b in found if a // 24 == day]
                for day in range(found[-1][0] // 24 + 1)
            ]
            plot_rows(days, "Each day's jobs, in hours from dawn; night jobs are orange", "UTC", plot)

    report("pilot", seconds, lambda stop: plan_pilot(hours, workload, stop), write, as_json)


STEPS = (
    _step("vehicles", "Chain a timetable's trips into vehicles' blocks."),
    runs,
    _step("pairings", "Cover a timetable's trips with air crews' pairings."),
    _step("lines", "Deal pairings into balanced monthly lines."),
    pilot,
)
