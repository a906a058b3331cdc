"""The report and the outlook: their speed, and how the outlook fares on recorded days.

Name `speed` or `month` to run only that. A folder after `month` keeps the replays, so that a second run reuses them.
"""

import json
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from offblock.feeds.days import day_files, read_day, write_day_files
from offblock.models.common.minutes import HOUR, minute
from offblock.models.station.scenario import Scenario, Shift
from offblock.models.station.state import StationState
from offblock.studies.outlook.building import build_outlook
from offblock.studies.outlook.changes import Change, extra_shift, with_changes
from offblock.studies.outlook.coming_day import ComingDay, coming_day
from offblock.studies.outlook.correction import correction_of
from offblock.studies.outlook.history import History, history_of
from offblock.studies.outlook.records import Range, Suppositions
from offblock.studies.outlook.runs import estimate
from offblock.studies.outlook.writing import revised
from offblock.studies.parallel import in_parallel
from offblock.studies.report.accounts import Accounts
from offblock.studies.report.building import build_report
from offblock.studies.report.files import read_accounts

from .common import command, data, files, show

#: The outlook is tried from the day that has so many before it.
_LEAD_IN = 7
_HOUR_COST = 80


def _seconds(*arguments: object) -> float:
    started = time.perf_counter()
    command(*arguments)
    return time.perf_counter() - started


def speed(folder: Path) -> None:
    command("replay", *files("Newark"), "--out", plans := folder / "plans.jsonl")
    day = *files("Newark"), plans
    runs = {
        "`check`, the peer": ("check", *day),
        "`report` as JSON": ("report", *day, "--out", folder / "report.json"),
        "`report` as a page": ("report", *day, "--out", folder / "report.html"),
        "`report` as a workbook": ("report", *day, "--out", folder / "report.xlsx"),
    }
    rows = [[name, statistics.median(_seconds(*own) for _ in range(3))] for name, own in runs.items()]
    command("outlook", day[0], "--effort=0.1")  # which compiles it
    rows.append(["`outlook` as a page", _seconds("outlook", day[0], "--out", folder / "outlook.html")])
    show("Newark", ["", "Seconds"], rows)


def _tight_month(folder: Path) -> list[Path]:
    """Imported rosters have a fifth more people than they need, so every sixth shift of each trade is left out."""
    if not (folder / "thin").is_dir():
        records = sorted((data() / "feeds" / "bts").glob("noheader-flights_2008_5_*"))
        options = "--station=ATL", "--carrier=FL", "--date=2008-05-02..2008-05-27", "--absences=3"
        command("import", *records, *options, "--out", folder / "atl")
        for day in sorted((folder / "atl").glob("2008-*")):
            scenario, events, _ = read_day(*day_files(day), None, print)[0]
            assert isinstance(scenario, Scenario)
            ranked = sorted(scenario.shifts, key=lambda own: (own.qualifications, own.start, own.id))
            shifts = [shift for number, shift in enumerate(ranked) if number % 6 != 5]
            thin = scenario.revised(shifts=shifts, draft_tasks=[], draft_breaks=[])
            write_day_files(folder / "thin" / day.name, thin, events)
    return sorted((folder / "thin").glob("2008-*"))


def _worked(folder: Path) -> Accounts:
    """By the real planner."""
    if not (plans := folder / "plans.jsonl").exists():
        command("replay", *day_files(folder), "--effort=0.1", "--out", plans)
    return read_accounts(read_day(*day_files(folder), None, print)[0], plans, None, [])


def _cost(accounts: Accounts) -> int:
    return build_report([accounts], None).totals["cost"]


def _load(work: Counter[tuple[str, int]], shifts: list[Shift], cell: tuple[str, int]) -> float:
    role, hour = cell
    able = [own for own in shifts if role in own.qualifications and minute(own.start) <= hour < minute(own.end)]
    skills = {role, *(skill for own in able for skill in own.qualifications)}
    return sum(work[skill, hour] for skill in skills) / (len(able) + 1)


def _at_the_peak(day: ComingDay, hours: float) -> list[Change]:
    """As a planner would by the schedule: each shift goes where its trade has the most work for each person."""
    work, changes = Counter[tuple[str, int]](), list[Change]()
    for task in day.tasks:
        for role, count in task.work.staff.items():
            for at in range(task.due, task.due + task.minutes):
                work[role, at // HOUR * HOUR] += count
    while True:
        staffing = day.staffing(with_changes(day, day.resources, changes))
        role, hour = max(work, key=partial(_load, work, [own.shift for own in staffing.resources if own.shift]))
        shift = extra_shift(day, staffing, role, hour - HOUR)
        assert shift
        length = (shift.end - shift.start).total_seconds() / 3600
        if sum(own.hours for own in changes) + length / 2 > hours:
            return changes
        changes.append(Change("", None, shift, length))


class _Trial(NamedTuple):
    real: int
    expected: Range
    #: After the price of the hours: by the outlook, in fact, and in fact with those hours at the peak.
    promised: float
    saved: float
    saved_at_the_peak: float
    hours: float
    hours_at_the_peak: float


def _trial(folder: Path, history: History, real: int) -> _Trial:
    scenario, events, _ = read_day(*day_files(folder), None, print)[0]
    assert isinstance(scenario, Scenario)
    day = coming_day(StationState(scenario), None)
    outlook, changes = build_outlook(day, history, Suppositions(hour_cost=_HOUR_COST), cores=1)
    hours, savings = sum(own.hours for own in changes), []
    at_the_peak = _at_the_peak(day, hours)
    for tried in changes, at_the_peak:
        with tempfile.TemporaryDirectory() as other:
            write_day_files(Path(other), revised(scenario, tried), events)
            cost = _cost(_worked(Path(other))) if tried else real
        savings.append(real - cost - _HOUR_COST * sum(own.hours for own in tried))
    promised = outlook.together or next((own.saving for own in outlook.proposals), None)
    peak_hours = sum(own.hours for own in at_the_peak)
    return _Trial(
        real, outlook.figures.cost, promised.mean if promised else 0, savings[0], savings[1], hours, peak_hours
    )


def month(folder: Path) -> None:
    days = _tight_month(folder)
    parts = list(in_parallel(_worked, [(day,) for day in days]))
    with ThreadPoolExecutor(1) as pool:
        quick = [correction_of(history_of([part], "9999"), pool) for part in parts]
    real, played = (np.array([getattr(own, name)[0, 0] for own in quick]) for name in ("real", "played"))
    follows = [len(days), real.mean(), played.mean(), f"{np.corrcoef(real, played)[0, 1]:.2f}"]
    show("The quick rule beside the search: late work", ["Days", "Search", "Quick rule", "Correlation"], [follows])

    cases = [(day, history_of(parts, day.name), _cost(part)) for day, part in zip(days, parts, strict=True)][_LEAD_IN:]
    trials = list(in_parallel(_trial, cases))
    rows = [
        [day.name, own.real, f"{own.expected.low:,.0f} to {own.expected.high:,.0f}", *own[2:]]
        for (day, _, _), own in zip(cases, trials, strict=True)
    ]
    headings = ["Day", "Real cost", "80% range", "Promised", "Saved", "Saved at the peak", "Hours", "At the peak"]
    show("Each day", headings, rows)
    within = sum(own.expected.low <= own.real <= own.expected.high for own in trials)
    print(f"\nThe real cost was in the range on {within} of {len(trials)} days.")
    means = {
        "promised": [own.promised for own in trials],
        "saved": [own.saved for own in trials],
        "saved at the peak": [own.saved_at_the_peak for own in trials],
        "the difference": [own.saved - own.saved_at_the_peak for own in trials],
    }
    print(json.dumps({name: dict(estimate(np.array(values, float))) for name, values in means.items()}))
    spans = [[count, _seconds("report", *days[:count], "--out", folder / "report.json")] for count in (1, 7, len(days))]
    show("A report of a span", ["Days", "Seconds"], spans)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in speed, month:
            if part.__name__ in (sys.argv[1:2] or [part.__name__]):
                part(Path(sys.argv[2] if sys.argv[2:] else scratch))
