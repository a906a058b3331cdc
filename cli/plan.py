"""`offblock plan`: planning ahead, a step at a time."""

import json
import time
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Exit, Option, Typer

from .options import Encoding, Json, Plot, Rules, ScenarioFile, Seconds, Seed
from .terminal import load_search, solving, table, warn

if TYPE_CHECKING:
    from ..models.outcome import Planned
    from ..optimizers.stop import Stop

Result = TypeVar("Result")

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Plan ahead. Each step reads what the one before wrote.")

Out = Annotated[Path | None, Option(metavar="FILE", help="Where to write the result.")]
Slack = Annotated[float | None, Option(metavar="PERCENT", help="More people than the undisturbed day needs.")]
Demand = Annotated[Path | None, Option(metavar="TABLE", help="Demand curves, in place of the scenario's own.")]


def report(
    label: str,
    seconds: float,
    work: "Callable[[Stop], Planned[Result]]",
    write: Callable[[Result], None],
    as_json: bool,
) -> None:
    """Solve, write and show."""
    started = time.perf_counter()
    planned, was_stopped = solving(label, seconds, work)
    took = round(time.perf_counter() - started, 1)
    write(planned.result)
    if as_json:
        figures = {f.name: {"value": f.value, "bound": f.bound, "gap": f.gap} for f in planned.figures}
        print(json.dumps({"status": planned.status, "seconds": took, "figures": figures, "notes": planned.notes}))
    else:
        rows = (
            [f.name, _number(f.value), _number(f.bound), "" if f.gap is None else f"{f.gap:.1%}"]
            for f in planned.figures
        )
        table([f"Verified, {planned.status}, {took} s", "", "Bound", "Gap"], rows)
        for note in planned.notes:
            warn(note)
    raise Exit(130 if was_stopped else 0)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.1f}".removesuffix(".0")


def _run(step: str, given: dict[str, Any], **options: Any) -> None:
    from ..feeds import plots
    from ..feeds.files import read_rules, read_scenario, write_model
    from ..models.scenario import Scenario
    from ..models.staffing.rules import Staffing
    from ..stream.chain import run_step

    encoding, out, plot = given["encoding"], given["out"], given["plot"]
    scenario = read_scenario(given["scenario"], encoding=encoding)
    rules = read_rules(given["rules"], Staffing, encoding=encoding) if given["rules"] else Staffing()
    if given.get("slack") is not None:
        rules = Staffing.parse(dict(rules) | {"slack": given["slack"]})
    if given.get("demand"):
        from ..feeds.tables.demand import read_curves

        scenario = scenario.revised(demand_curves=read_curves(given["demand"], scenario, encoding))
    if plot:
        plots.require_format(plot)
    if step in ("demand", "shifts"):
        load_search()

    def write(result: Scenario) -> None:
        if out:
            write_model(out, result)
        if plot:
            (plots.plot_counters if step == "counters" else plots.plot_staffing)(result, plot)

    report(
        step,
        given["seconds"],
        lambda stop: run_step(step, scenario, rules, stop, given["seed"], **options),
        write,
        given["as_json"],
    )


def _from_tasks(step: str, summary: str) -> None:
    @app.command(step, help=summary)
    def command(
        scenario: ScenarioFile,
        out: Out = None,
        rules: Rules = None,
        seconds: Seconds = 30,
        seed: Seed = 0,
        plot: Plot = None,
        encoding: Encoding = None,
        as_json: Json = False,
    ) -> None:
        _run(step, locals())


def _from_curves(step: str, summary: str) -> None:
    @app.command(step, help=summary)
    def command(
        scenario: ScenarioFile,
        out: Out = None,
        demand: Demand = None,
        rules: Rules = None,
        slack: Slack = None,
        seconds: Seconds = 30,
        seed: Seed = 0,
        plot: Plot = None,
        encoding: Encoding = None,
        as_json: Json = False,
    ) -> None:
        _run(step, locals())


class RuleSet(StrEnum):
    staffing = "staffing"
    operating = "operating"
    faa = "faa"
    easa = "easa"


@app.command("rules")
def print_rules(
    which: Annotated[RuleSet, Argument(help="For a station; for a timetable; or duty limits.")] = RuleSet.staffing,
) -> None:
    """Print the default rules, to edit and give as --rules."""
    from importlib.resources import files

    print((files("offblock.feeds") / "defaults" / f"{which}.toml").read_text(), end="")


_from_tasks("counters", "Give each departure enough adjacent check-in counters.")
_from_tasks("demand", "Find the fewest tours of staff and vehicles, and level the workload into demand curves.")
_from_curves("cover", "Choose the cheapest shifts, with their breaks, for demand curves.")


@app.command()
def shifts(
    scenario: ScenarioFile,
    out: Out = None,
    rules: Rules = None,
    slack: Slack = None,
    fixed: Annotated[
        bool, Option("--fixed", help="Hold tasks at their drafted starts, and use branch-and-price.")
    ] = False,
    seconds: Seconds = 30,
    seed: Seed = 0,
    plot: Plot = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Choose shifts and vehicles that do every task on time, travel included."""
    _run("shifts", locals(), fixed=fixed)


_from_curves("roster", "Make cyclic rosters and their shifts for a week's demand curves, and unroll them.")
_from_tasks("staff", "Choose tasks' starts and shift patterns together, then people. Fast at any size.")
