"""Commands on a day in files: demo, replay and check."""

import json
from contextlib import nullcontext
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from .dashboard import show_replay
from .options import Effort, Encoding, EventsFile, Host, Json, Port, ReadOnly, ScenarioFile, Seed, Serve
from .terminal import load_search, progress, table, warn

if TYPE_CHECKING:
    from ..stream.planner import Options
    from ..stream.replay import Summary


class Policy(StrEnum):
    dispatcher = "dispatcher"
    repair = "repair"
    reoptimise = "reoptimise"


def demo(
    seed: Seed = 0,
    effort: Effort = 1.0,
    serve: Serve = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    read_only: ReadOnly = False,
    as_json: Json = False,
) -> None:
    """Replay the Newark snowstorm of 8 March 2013, beside a dispatcher who only mends what breaks."""
    from ..demo import EVENTS, SCENARIO
    from ..stream.planner import Options

    warn("Newark, 8 March 2013: 354 departures, 261 shifts and 600 events in a snowstorm.")
    warn("Recorded: flights, delays and cancellations (US Bureau of Transportation Statistics).")
    warn("Simulated: stands, standards, staff, vehicles, absences, costs and when news came.")
    if serve:
        show_replay(SCENARIO, EVENTS, Options(seed=seed, effort=effort), None, host, port, read_only)
        return
    days = {
        "Offblock": _replay(SCENARIO, EVENTS, Options(seed=seed, effort=effort), "Offblock  "),
        "Dispatcher": _replay(SCENARIO, EVENTS, Options(seed=seed, effort=effort, policy="dispatcher"), "Dispatcher"),
    }
    if as_json:
        print(json.dumps({name.lower(): summary.figures() for name, summary in days.items()}))
    else:
        _show({name: summary.figures() for name, summary in days.items()})


def replay(
    scenario: ScenarioFile,
    events: EventsFile,
    out: Annotated[Path | None, Option(metavar="PLANS", help="Where to write the revisions.")] = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    policy: Annotated[
        Policy, Option(help="Only mend what breaks, also search around it, or also run windows.")
    ] = Policy.reoptimise,
    serve: Serve = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    read_only: ReadOnly = False,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Replay a day as fast as it can be planned, with no broker. Ctrl-C keeps the revisions so far."""
    from ..models.errors import FieldError
    from ..stream.planner import Options

    if out and out.is_file() and any(path.is_file() and out.samefile(path) for path in (scenario, events)):
        raise FieldError("--out", str(out), "it is one of the inputs; name another file")
    options = Options(seed=seed, effort=effort, policy=policy.value)
    if serve and out:
        raise FieldError("--out", str(out), "with --serve, download the plan from the page; or leave out --serve")
    if serve:
        show_replay(scenario, events, options, encoding, host, port, read_only)
        return
    summary = _replay(scenario, events, options, "Replaying", out, encoding)
    if as_json:
        print(json.dumps(summary.figures()))
    else:
        _show({summary.station: summary.figures()})


def _replay(
    scenario_file: Path,
    events_file: Path,
    options: "Options",
    label: str,
    out: Path | None = None,
    encoding: str | None = None,
) -> "Summary":
    from ..feeds.files import numbered_events, read_scenario, writing
    from ..models.logbook import Refusal
    from ..stream.replay import Summary, play
    from ..stream.station import StationPlanner

    scenario = read_scenario(scenario_file, encoding=encoding)
    malformed: list[Exception] = []
    numbered = list(numbered_events(events_file, encoding, malformed.append, zone=scenario.timezone))
    for error in malformed:
        warn(f"skipped: {error}")
    lines, interrupted = {id(event): number for number, event in numbered}, False
    with writing(out) if out else nullcontext() as file:
        load_search()
        with progress(label, len(numbered)) as advance:
            planner, first = StationPlanner.start(scenario, options)
            summary = Summary(planner, refused=len(malformed))
            try:
                for result in chain([first], play(planner, (event for _, event in numbered))):
                    summary.add(result)
                    if isinstance(result, Refusal):
                        warn(f"skipped: {events_file}, line {lines[id(result.event)]}: {result.reason}")
                    elif file:
                        file.write(result.to_json() + "\n")
                    advance(1 if isinstance(result, Refusal) else len(result.events))
            except KeyboardInterrupt:
                interrupted = True
    if interrupted:
        warn(f"Stopped after {summary.revisions} revisions" + (f", which are in {out}." if out else "."))
        raise Exit(130)
    return summary


def check(
    scenario: ScenarioFile,
    events: Annotated[Path | None, Argument(metavar="[EVENTS]", help="Events, one JSON object a line.")] = None,
    plans: Annotated[Path | None, Argument(metavar="[PLANS]", help="Revisions, one JSON object a line.")] = None,
    live: Annotated[bool, Option("--live", help="Events may be answered after their own minute, as on Kafka.")] = False,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Check a day's revisions against the rules and price them. Without PLANS, only read the files."""
    from ..feeds.files import numbered_events, read_revisions, read_scenario
    from ..models.audit import audit

    day, malformed = read_scenario(scenario, encoding=encoding), list[Exception]()
    known = (
        [event for _, event in numbered_events(events, encoding, malformed.append, zone=day.timezone)] if events else []
    )
    for error in malformed:
        warn(f"skipped: {error}")
    faults: list[str] = []
    figures: dict[str, float] = {"flights": len(day.flights), "shifts": len(day.shifts), "events": len(known)}
    if plans:
        verdict = audit(day, known, read_revisions(plans, encoding=encoding), live=live)
        figures, faults = (
            {"cost": verdict.cost.total, **verdict.amounts, "revisions": verdict.revisions},
            verdict.faults,
        )
    figures["faults"] = len(faults if plans else malformed)
    for fault in faults[:20]:
        warn(fault)
    if as_json:
        print(json.dumps(figures))
    else:
        _show({day.station: figures})
    raise Exit(1 if figures["faults"] else 0)


_LABELS = {
    "cost": "Cost of the day",
    "flights": "Flights not cancelled",
    "flights_held": "Flights held by handling",
    "uncovered": "Tasks uncovered",
    "delay": "Handling delay, minutes",
    "overtime": "Overtime, minutes",
    "standby": "Standby shifts used",
    "travel": "Travel, minutes",
    "change_near": "Reassignments at short notice",
    "change_far": "Reassignments further ahead",
    "overlap": "Overlap, minutes",
    "handover": "Handovers",
    "shifts": "Shifts",
    "events": "Events",
    "refused": "Events skipped",
    "revisions": "Revisions",
    "repair_ms": "Median repair, ms",
    "faults": "Faults",
}
_SHOWN_ONLY_IF_ANY = ("overlap", "handover", "refused")


def _show(columns: dict[str, dict[str, float]]) -> None:
    rows = ((name, [figures[name] for figures in columns.values() if name in figures]) for name in _LABELS)
    wanted = (
        [_LABELS[name], *cells] for name, cells in rows if cells and (any(cells) or name not in _SHOWN_ONLY_IF_ANY)
    )
    table(["", *columns], wanted)
