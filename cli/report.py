"""The report command."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import Config, Encoding, Json, Kafka, OrData, Prefix, Set, require_apart, span_of
from .running import load_settings, reader_of, run
from .terminal import printable, table, warn

if TYPE_CHECKING:
    from ..studies.report.records import Report


def report(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="[SCENARIO EVENTS PLANS | DAYS...]", help="A day's three files, or folders that hold them."),
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Where to write it, as .html, .xlsx or .json. It may be repeated."),
    ] = None,
    date: Annotated[
        str | None,
        Option(metavar="DAY", help="The day, or FIRST..LAST.  [default: all in the files, or the last that is over]"),
    ] = None,
    station: Annotated[
        str | None, Option(help="A station or a fleet that runs live. With a fleet's files, one of its stations.")
    ] = None,
    standards: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write the corrected standards, as .csv or .json.")
    ] = None,
    data: OrData = None,
    kafka: Kafka = None,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Give the account of a day or a span: each delay and its cause, service levels, billing and payroll."""
    from ..engine.collector import collect_rarely
    from ..feeds.files import writing
    from ..models.common.errors import InputError
    from ..studies.report import sections
    from ..studies.report.building import build_report
    from ..studies.report.files import read_days
    from ..studies.report.writing import as_file, format_of

    collect_rarely()
    endings = {path: format_of("--out", path) for path in out or ()}
    write_standards = _standards_writer(standards) if standards else None
    span = span_of(date)
    require_apart([*endings, standards], files or ())
    if files and (data or kafka):
        raise InputError("files and a service are both given; give only one of them")
    if files:
        parts, notes = read_days(files, station, encoding, lambda error: warn(f"skipped: {error}"))
        result = build_report(parts, span, notes)
    elif station:
        from ..dashboard.sources.past import Past

        settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
        live = run(settings, Past.read(reader_of(settings, kafka, data), station))
        result = run(settings, live.report(span))
    else:
        raise InputError("give SCENARIO EVENTS PLANS, or folders of days, or --station NAME with --data or --kafka")
    if all(day.status == "missing" for day in result.days):
        raise InputError(f"--date {date}: {result.days[0].note} Choose from those.")
    for path, ending in endings.items():
        with writing(path) as file:
            file.buffer.write(as_file(result, ending))
    if write_standards:
        write_standards(result)
    for line in sections.warnings(result):
        warn(line)
    if as_json:
        print(result.to_json())
        return
    table(["", result.station], sections.figures(result).items())
    print(printable("\n".join(sections.summary(result))))
    warn(f"Wrote {', '.join(map(str, endings))}." if endings else "For all of it, add --out report.html.")


def _standards_writer(path: Path) -> "Callable[[Report], None]":
    from ..feeds.export import to_csv
    from ..feeds.files import writing
    from ..models.common.errors import FieldError
    from ..studies.report.writing import format_of, standards_table

    ending = format_of("--standards", path, ("csv", "json"))

    def write(result: "Report") -> None:
        if not result.standards:
            raise FieldError("--standards", str(path), f"{result.station} has no standards; leave the option out")
        if ending == "json":
            text = json.dumps({"standards": result.standards}, indent=1) + "\n"
        elif rows := standards_table(result):
            text = to_csv(rows)
        else:
            raise FieldError("--standards", str(path), "these standards have fields that no table holds; write .json")
        with writing(path) as file:
            file.write(text)
        warn(f"Wrote {path}, with {sum(bool(own.corrected) for own in result.lengths)} lengths corrected.")

    return write
