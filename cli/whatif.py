"""The whatif command."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import Config, Effort, Encoding, Json, Kafka, Prefix, Seed, Set
from .service import load_settings, run
from .terminal import load_search, printable, table, warn
from .wording import describe

if TYPE_CHECKING:
    from ..models.books import Book
    from ..stream.whatif import WhatIf


def whatif(
    suppose: Annotated[
        Path | None, Argument(metavar="[SUPPOSE]", help="Events to price; id, station and at may be left out.")
    ] = None,
    task: Annotated[str | None, Option(help="Rank who could take this task.")] = None,
    day: Annotated[
        tuple[Path, Path, Path] | None, Option(metavar="SCENARIO EVENTS PLANS", help="Ask about a day in files.")
    ] = None,
    station: Annotated[str | None, Option(help="Ask about a station or a fleet that runs on Kafka.")] = None,
    at: Annotated[
        str | None, Option(metavar="TIME", help="When to ask, in ISO 8601.  [default: the last revision]")
    ] = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    kafka: Kafka = None,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Price events against a plan, or rank who could take a task. Nothing is published."""
    from ..feeds.files import numbered_events
    from ..models.errors import InputError
    from ..models.fields import parse_instant
    from ..models.minutes import minute, moment
    from ..stream.planner import Options
    from ..stream.planners import planner_for
    from ..stream.whatif import rank, what_if

    if bool(day) == bool(station):
        raise InputError("give either --day SCENARIO EVENTS PLANS or --station NAME")
    if bool(suppose) == bool(task):
        raise InputError("give either a file of events to suppose, or --task")
    now = minute(parse_instant("--at", at)) if at else None
    if day:
        book = follow_day(*day, now, encoding)
    else:
        from ..stream.kafka.reading import logbook

        settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
        book = run(settings, logbook(settings, station or ""))
    load_search(book.day.scenario)
    planner, now = planner_for(book, Options(seed=seed, effort=effort)), max(now or 0, book.day.now)

    if suppose:
        defaults = {"station": book.day.scenario.station, "at": moment(now, book.day.scenario.timezone)}
        result = what_if(planner, [event for _, event in numbered_events(suppose, encoding, None, defaults)], now)
        if as_json:
            print(result.to_json())
        else:
            _show(result)
        return
    candidates = rank(planner, task or "", now)
    if as_json:
        print(json.dumps([candidate.model_dump() for candidate in candidates]))
    else:
        rows = ((c.resource, c.role or "vehicle", c.replaces or "", c.extra_cost) for c in candidates)
        table(["Who", "As", "Instead of", "Extra cost"], rows, left=3)


def follow_day(scenario: Path, events: Path, plans: Path, until: int | None, encoding: str | None) -> "Book":
    from ..feeds.files import read_any_scenario, read_events, read_revisions
    from ..models.audit import follow_all
    from ..models.errors import InputError
    from ..models.minutes import minute

    revisions = (r for r in read_revisions(plans, encoding=encoding) if until is None or minute(r.at) <= until)
    known = read_events(events, encoding=encoding, on_error=lambda error: warn(f"skipped: {error}"))
    book, faults, _ = follow_all(read_any_scenario(scenario, encoding), known, revisions, live=True)
    if book is None:
        raise InputError(f"{plans} has no revision by then; give a later --at")
    if faults:
        raise InputError(f"{plans}: {faults[0]}; give the plans that were made from these files")
    return book


def _show(result: "WhatIf") -> None:
    for event, reason in result.refused.items():
        warn(f"skipped: {event}: {reason}")
    if revision := result.revision:
        print(printable(describe(revision, set())))
        table(["Who", "Change", "Task"], ((c.resource, c.change, c.task) for c in revision.changes), left=3)
        table(["", "Extra cost"], ((name, amount) for name, amount in result.extra_cost if amount or name == "total"))
