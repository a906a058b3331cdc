"""Replays days under several policies, seeds and settings, on all cores."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from ..feeds.files import read_events, read_scenario
from ..models.day import Day
from ..models.errors import InputError
from ..models.events import Event
from ..models.logbook import Logbook, Refusal
from ..models.revision import Revision
from ..models.scenario import Scenario
from ..optimizers.station.tuning import Tuning
from .planner import Options, Policy
from .replay import Summary, play
from .station import StationPlanner

POLICIES = ("alone", "dispatcher", "repair", "reoptimise", "hindsight")
#: What has happened in fact cannot be known before the day.
_UNFORESEEABLE = (
    "task_started",
    "task_finished",
    "task_overrunning",
    "flight_on_blocks",
    "flight_off_blocks",
    "task_pinned",
)
_HINDSIGHT_EFFORT = 10


class Case(NamedTuple):
    folder: Path
    policy: str
    #: Fields of `Options`.
    settings: dict[str, Any]
    seed: int


def find_days(places: Sequence[Path]) -> list[Path]:
    days = [
        path.parent
        for place in places
        for path in sorted([*place.glob("scenario.json*"), *place.glob("*/scenario.json*")])
    ]
    if not days:
        raise InputError(f"{places[0]}: no scenario.json is in it or its folders; give what `offblock import` wrote")
    return list(dict.fromkeys(days))


def read_day(folder: Path, on_error: Callable[[InputError], None] | None = None) -> tuple[Scenario, list[Event]]:
    scenario, events = (next(folder.glob(f"{name}*"), folder / name) for name in ("scenario.json", "events.jsonl"))
    return read_scenario(scenario), read_events(events, on_error=on_error)


def left_alone(scenario: Scenario, options: Options) -> tuple[StationPlanner, Revision]:
    """Nobody is ever reassigned: tasks wait for their people, or are dropped. A change is priced above any task."""
    first = StationPlanner.start(scenario, options)[1]
    costs = scenario.costs.model_copy(
        update=dict.fromkeys(("change_near", "change_far"), 101 * max(scenario.costs.uncovered, 1))
    )
    book = Logbook(Day(scenario.model_copy(update={"costs": costs})))
    book.follow([], first)
    return StationPlanner(book, replace(options, policy="dispatcher"), Tuning().plain()), first


def with_hindsight(scenario: Scenario, events: Sequence[Event], options: Options) -> StationPlanner:
    """The day planned once, with all its news known at the start. A yardstick, since no planner can know that."""
    planner = StationPlanner(
        Logbook(Day(scenario)), replace(options, effort=min(1000, options.effort * _HINDSIGHT_EFFORT)), Tuning().plain()
    )
    known = (event for event in sorted(events, key=lambda event: event.at) if event.type not in _UNFORESEEABLE)
    planner.book.take(
        [e for e in known if e.type != "flight_delayed" or e.model_fields_set & {"arrival", "departure"}], planner.now
    )
    planner.first_plan()
    return planner


def run(case: Case) -> dict[str, Any]:
    scenario, events = read_day(case.folder, lambda _: None)
    options = Options(**case.settings, seed=case.seed)
    if case.policy == "hindsight":
        summary = Summary(with_hindsight(scenario, events, options))
    else:
        is_alone = case.policy == "alone"
        planner, first = (
            left_alone(scenario, options)
            if is_alone
            else StationPlanner.start(scenario, replace(options, policy=cast(Policy, case.policy)))
        )
        summary = Summary(planner)
        result: Revision | Refusal
        for result in (first, *play(planner, events)):
            summary.add(result)
        planner.book.day.costs = scenario.costs
    figures, repairs = summary.figures(), sorted(summary.repairs)
    return {
        "day": str(case.folder),
        "policy": case.policy,
        "settings": case.settings,
        "seed": case.seed,
        **figures,
        "on_time": 100 * (1 - figures["flights_held"] / max(figures["flights"], 1)),
        "changes": figures["change_near"] + figures["change_far"],
        "repair_p99_ms": repairs[int(0.99 * len(repairs))] if repairs else 0,
    }


def summarise(runs: Sequence[dict[str, Any]], measures: Sequence[str]) -> list[dict[str, Any]]:
    """For each policy and setting: the mean over days of each measure, and the least and most of that over seeds."""
    groups: dict[str, dict[int, list[dict[str, Any]]]] = {}
    for entry in runs:
        groups.setdefault(entry["label"], {}).setdefault(entry["seed"], []).append(entry)
    summary = []
    for name, seeds in groups.items():
        means = {
            measure: [statistics.fmean(entry[measure] for entry in own) for own in seeds.values()]
            for measure in measures
        }
        summary.append(
            {
                "label": name,
                **{m: {"mean": statistics.fmean(v), "min": min(v), "max": max(v)} for m, v in means.items()},
            }
        )
    return summary


def label(entry: dict[str, Any], varied: bool) -> str:
    return ", ".join([entry["policy"], *(f"{name} {value:g}" for name, value in entry["settings"].items() if varied)])
