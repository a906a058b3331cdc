"""The evaluate command."""

import json
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from .options import Json
from .terminal import load_search, progress, table, warn

_SETTINGS = {"effort": float, "window_every": int, "window_ahead": int, "window_damage": int}


def _grid(pairs: list[str]) -> list[dict[str, Any]]:
    from ..models.errors import FieldError, unknown
    from ..stream.planner import Options

    choices: dict[str, list[Any]] = {}
    for pair in pairs:
        name, _, values = pair.partition("=")
        if (name := name.strip().replace("-", "_")) not in _SETTINGS:
            raise unknown("--set", name, "setting", _SETTINGS)
        try:
            choices.setdefault(name, []).extend(_SETTINGS[name](value) for value in values.split(","))
        except ValueError:
            raise FieldError("--set", pair, "give numbers, such as window_every=15,60") from None
    grid = [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]
    for settings in grid:
        Options(**settings)
    return grid


def evaluate(
    days: Annotated[
        list[Path], Argument(metavar="DAYS...", help="Folders with scenario.json and events.jsonl, or folders of such.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write report.html, results.json and results.csv.")
    ] = None,
    policy: Annotated[
        list[str] | None, Option(help="alone, dispatcher, repair, reoptimise or hindsight.  [default: all]")
    ] = None,
    seeds: Annotated[int, Option(min=1, max=1000, help="How many seeds to run.")] = 3,
    effort: Annotated[list[float] | None, Option(help="Scales the work of every search. Repeat it to compare.")] = None,
    set_: Annotated[
        list[str] | None, Option("--set", metavar="NAME=A,B", help="Settings to compare, such as window_every=15,60.")
    ] = None,
    cores: Annotated[int | None, Option(min=1, help="[default: all]")] = None,
    as_json: Json = False,
) -> None:
    """Replay days under several policies, seeds and settings, and compare them. Ctrl-C keeps the days that are done."""
    from ..feeds import report
    from ..feeds.export import to_csv
    from ..feeds.files import writing
    from ..models.errors import unknown
    from ..stream import evaluation
    from ..stream.parallel import in_parallel

    policies = list(dict.fromkeys(name.strip() for names in policy or evaluation.POLICIES for name in names.split(",")))
    for name in (name for name in policies if name not in evaluation.POLICIES):
        raise unknown("--policy", name, "policy", evaluation.POLICIES)
    grid, folders = _grid([*(f"effort={value}" for value in effort or ()), *(set_ or ())]), evaluation.find_days(days)
    notes = {
        str(folder): evaluation.read_day(folder, lambda error: warn(f"skipped: {error}"))[0].import_notes
        for folder in folders
    }
    cases = [(evaluation.Case(*case),) for case in product(folders, policies, grid, range(seeds))]
    load_search()
    runs: list[dict[str, Any]] = []
    with progress("Replaying", len(cases)) as advance:
        try:
            for run in in_parallel(evaluation.run, cases, cores):
                runs.append(run | {"label": evaluation.label(run, varied=len(grid) > 1)})
                advance(1)
        except KeyboardInterrupt:
            del runs[len(runs) - len(runs) % (len(cases) // len(folders)) :]
            warn(f"Stopped after {len(runs) * len(folders) // len(cases)} whole days.")
    if runs:
        notes = {run["day"]: notes[run["day"]] for run in runs}
        results = {"inputs": notes, "summary": evaluation.summarise(runs, list(report.MEASURES)), "runs": runs}
        rows = [
            list(runs[0]),
            *([json.dumps(cell) if isinstance(cell, dict) else cell for cell in run.values()] for run in runs),
        ]
        texts = (
            {
                "results.json": json.dumps(results, indent=1),
                "results.csv": to_csv(rows),
                "report.html": report.report(results),
            }
            if out
            else {}
        )
        for name, text in texts.items():
            with writing((out or Path()) / name) as file:
                file.write(text)
        if as_json:
            print(json.dumps(results))
        else:
            lines = [["Mean of a day", *report.MEASURES.values()], *report.summary_rows(results["summary"], False)]  # type: ignore[arg-type]
            headings, *columns = zip(*lines, strict=True)
            table(headings, columns)
        for line in report.provenance(notes):
            warn(line)
    raise Exit(0 if len(runs) == len(cases) else 130)
