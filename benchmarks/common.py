"""The benchmark days, and how results are printed."""

import json
import os
import re
import resource
import subprocess
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from offblock import demo, parse_event
from offblock.feeds.files import read_events, read_scenario
from offblock.models.common.events import Event
from offblock.models.station.scenario import Scenario
from offblock.optimizers.station.tuning import Tuning

ROOT = Path(__file__).parent.parent
FOLDERS = {"JFK": "jfk-2013-07-10", "LaGuardia": "lga-2013-10-15", "tenfold": "tenfold"}
ORDINARY = ("Newark", "JFK", "LaGuardia")
#: Days on which no setting was chosen or looked at.
HELD_OUT = tuple(f"Newark {number}" for number in (0, 2, 7, 8, 9))
#: The search with none of its own prices, for comparisons on one fixed problem with no future.
PLAIN = Tuning().plain()


def files(name: str) -> tuple[Path, Path]:
    if name == "Newark":
        # The demo has the same events, and adds dispatch and drivers to this scenario.
        return Path(__file__).with_name("data") / "ewr-2013-03-08" / "scenario.json.gz", demo.EVENTS
    folder = Path(__file__).with_name("data") / FOLDERS[name]
    return folder / "scenario.json.gz", folder / "events.jsonl.gz"


@cache
def load(name: str) -> tuple[Scenario, list[Event]]:
    """One of `ORDINARY`, `tenfold`, or `Newark 0` to `Newark 9`."""
    if name.startswith("Newark "):
        return _newark_day(int(name.split()[1]))
    scenario, events = files(name)
    return read_scenario(scenario), read_events(events)


def data() -> Path:
    """The folder with other people's files, which are not in this repository. Without it, a benchmark ends."""
    if not (folder := os.environ.get("OFFBLOCK_BENCH_DATA")):
        print("Passed over: it needs DATA, which docs/reference/benchmarks.md describes.")
        sys.exit(0)
    return Path(folder)


def command(*arguments: object) -> str:
    """What an `offblock` command prints."""
    done = subprocess.run([sys.executable, "-m", "offblock", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (1024 if sys.platform == "linux" else 2**20)


def percentile(values: Iterable[float], share: float) -> float:
    ranked = sorted(values)
    return ranked[min(len(ranked) - 1, int(share * len(ranked)))]


def show(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table, printed a row at a time."""
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|---|{'--:|' * (len(headings) - 1)}", flush=True)
    for row in rows:
        cells = (f"{c:,}" if isinstance(c, int) else f"{c:,.1f}" if isinstance(c, float) else str(c) for c in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def raw(model: Scenario) -> dict[str, Any]:
    """A scenario as JSON, to be changed and parsed again."""
    fields: dict[str, Any] = json.loads(model.model_dump_json(exclude_unset=True))
    return fields


def dispatch_form(scenario: Scenario) -> Scenario:
    """People are told 15 minutes ahead. Changing the draft is free, and a recall costs 50."""
    costs = scenario.costs.revised(change_near=0, change_far=0, recall=50)
    return scenario.revised(costs=costs, rules=scenario.rules.revised(dispatch=15))


def _newark_day(number: int) -> tuple[Scenario, list[Event]]:
    """One of the ten days of flights in `tenfold`, from 0, worked by the staff and vehicles of the Newark day."""
    (storm, its_events), (tenfold, events) = load("Newark"), load("tenfold")
    suffix, step = f"-{number}" if number else "", tenfold.start - storm.start
    flights = [flight for flight in tenfold.flights if re.sub(r"^\w+-\w+-\w+", "", flight.id) == suffix]
    names = {flight.id for flight in flights}

    def moved(fields: Any) -> Any:
        if isinstance(fields, dict):
            return {name: moved(value) for name, value in fields.items()}
        if isinstance(fields, list):
            return list(map(moved, fields))
        return (fields + step).astimezone(tenfold.start.tzinfo) if isinstance(fields, datetime) else fields

    own = [event for event in events if getattr(event, "flight", None) in names]
    absences = (event.model_dump(exclude_unset=True) for event in its_events if event.topic == "resources")
    own += [parse_event(moved(fields) | {"id": f"away-{fields['id']}"}) for fields in absences]
    used = {"BASE", *(flight.stand for flight in flights), *(getattr(event, "stand", None) for event in own)}
    kept = [index for index, place in enumerate(tenfold.travel.locations) if place in used]
    travel = {
        "locations": [tenfold.travel.locations[index] for index in kept],
        "minutes": [[tenfold.travel.minutes[a][b] for b in kept] for a in kept],
    }
    shifts = [moved(shift.model_dump(exclude_unset=True)) for shift in storm.shifts]
    day = tenfold.revised(flights=flights, travel=travel, shifts=shifts, vehicles=storm.vehicles)
    return day, sorted(own, key=lambda event: event.at)
