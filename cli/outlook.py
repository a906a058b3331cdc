"""The outlook command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Config, Encoding, Json, Kafka, OrData, Prefix, Set, require_apart, span_of
from .running import load_settings, reader_of, run
from .terminal import printable, progress, table, warn


def outlook(
    scenario: Annotated[
        Path | None, Argument(metavar="[SCENARIO]", help="The coming day, unless it is loaded in a live station.")
    ] = None,
    history: Annotated[
        list[Path] | None, Option(metavar="DAYS", help="A folder of earlier days to learn from. It may be repeated.")
    ] = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Where to write it, as .html or .json. It may be repeated.")
    ] = None,
    compare: Annotated[
        Path | None, Option(metavar="SCENARIO", help="Play this scenario's shifts and vehicles on the same runs.")
    ] = None,
    storm: Annotated[bool, Option("--storm", help="Try a storm's delays, and a closure of the ramp.")] = False,
    absent: Annotated[float | None, Option(min=0, max=100, metavar="PERCENT", help="Try so many absent.")] = None,
    hour_cost: Annotated[
        float | None, Option(min=0, help="The price of a paid hour.  [default: two thirds of an hour's overtime]")
    ] = None,
    apply: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write SCENARIO with all the proposals made.")
    ] = None,
    date: Annotated[str | None, Option(metavar="DAY", help="The day.  [default: the next that has not begun]")] = None,
    station: Annotated[str | None, Option(help="A station that runs live, whose own past is the history.")] = None,
    seed: Annotated[int, Option(min=0, help="Equal seeds give equal outlooks.")] = 0,
    effort: Annotated[float, Option(help="Scales the number of runs.")] = 1.0,
    data: OrData = None,
    kafka: Kafka = None,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Play a coming day many times: where it will be short, and which changes of the roster are worth their price."""
    from ..engine.collector import collect_rarely
    from ..feeds.files import read_scenario, write_model, writing
    from ..models.common.errors import InputError
    from ..models.station.state import StationState
    from ..studies.outlook import writing as words
    from ..studies.outlook.building import STEPS, build_outlook
    from ..studies.outlook.coming_day import coming_day
    from ..studies.outlook.history import read_history
    from ..studies.outlook.records import Suppositions
    from ..studies.report.writing import format_of

    collect_rarely()
    endings = {path: format_of("--out", path, ("html", "json")) for path in out or ()}
    require_apart([*endings, apply], [scenario, compare, *(history or ())])
    asked = {"storm": storm, "absent": absent, "hour_cost": hour_cost, "seed": seed, "effort": effort}
    suppositions, wanted = Suppositions.parse(asked), (span_of(date) or [None])[0]
    if bool(scenario) == bool(station) or (station and (history or apply)) or (scenario and (data or kafka)):
        raise InputError("give either SCENARIO, with any --history and --apply, or --station NAME of a live service")
    if scenario:
        given = read_scenario(scenario, encoding=encoding)
        day = coming_day(StationState(given), wanted)
        with progress("Reading the history", 1) as advance:
            past = read_history(
                history or [], given.station, day.day, encoding, lambda error: warn(f"skipped: {error}")
            )
            advance(1)
    else:
        from ..dashboard.sources.past import Past

        settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
        live = run(settings, Past.read(reader_of(settings, kafka, data), station or ""))
        day, past = run(settings, live.for_outlook(wanted))
    other = day.roster_of(read_scenario(compare, encoding=encoding)) if compare else None
    with progress("Playing the day", STEPS) as advance:
        result, changes = build_outlook(day, past, suppositions, other, advance)
    for path, ending in endings.items():
        with writing(path) as file:
            file.write(words.page(result) if ending == "html" else result.to_json() + "\n")
    if apply:
        write_model(apply, words.revised(given, changes))
    for note in result.notes:
        warn(note)
    if as_json:
        print(result.to_json())
        return
    headings, *rows = words.figure_rows(result)
    table([str(own) for own in headings], rows)
    print(printable("\n".join([*words.summary(result), "", *words.proposal_lines(result)])))
    written = [*endings, *filter(None, [apply])]
    warn(f"Wrote {', '.join(map(str, written))}." if written else "For all of it, add --out outlook.html.")
