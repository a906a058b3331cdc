"""The outlook: it finds a shortage, proposes what mends it, and learns only from earlier days."""

import json

import numpy as np
import pytest
from random_days import RandomDay, RealWorkDay
from tiny import Station, event, flight, rest, scenario, shift, standard, write_day

from offblock import InputError, Scenario
from offblock.models.station.state import StationState
from offblock.optimizers.station.list_scheduling import NONE, work_day
from offblock.studies.outlook.building import build_outlook
from offblock.studies.outlook.coming_day import coming_day
from offblock.studies.outlook.draws import Drawer
from offblock.studies.outlook.history import History, PastDay, read_history
from offblock.studies.outlook.records import Suppositions
from offblock.studies.outlook.runs import run
from offblock.studies.outlook.writing import page, revised

#: One loader manages the morning. From 14:00 two flights need loading at once.
FLIGHTS = [flight(f"F{n}", time) for n, time in enumerate(["10:00", "11:00", "14:30", "14:35", "15:30", "15:35"])]
BUSY = {"flights": FLIGHTS, "standards": [standard("load", -30)], "shifts": [shift("A", end="18:00")]}


def outlook_of(fields, history=None, other=None, **asked):
    day = coming_day(StationState(Scenario.parse(scenario(**fields))), None)
    roster = other and day.roster_of(Scenario.parse(scenario(**fields | other)))
    return build_outlook(day, history or History(), Suppositions(**{"effort": 0.5} | asked), roster)


def test_a_shortage_is_found_in_its_hour_and_the_real_planner_bears_the_proposal_out():
    outlook, changes = outlook_of(BUSY)
    assert {own.hour.hour for own in outlook.shortages if own.chance > 0.5} == {14, 15}
    assert outlook.at_risk[0].flight in ("F3", "F5")
    assert outlook.proposals[0].text.startswith("One more person for ramp")
    assert 0 < outlook.proposals[0].saving.low < outlook.proposals[0].saving.high
    assert any("DEFAULTS" in note for note in outlook.notes)
    day = Station(**BUSY)
    assert day.amounts["delay"] == 50
    for fields in outlook.proposals[0].events:
        day.send(fields.pop("type"), "06:00", **fields)
    assert day.amounts["delay"] == 0
    assert len(revised(day.scenario, changes).shifts) == 1 + len(changes)


def test_a_shift_that_starts_too_late_is_brought_forward_and_its_events_are_accepted():
    fields = BUSY | {
        "shifts": [shift("A", end="18:00"), shift("B", start="15:00", end="23:00", breaks=[rest("18:00", "20:00")])]
    }
    outlook, _ = outlook_of(fields, absent=0)
    assert "an hour sooner: 14:00" in outlook.proposals[0].text
    day = Station(**fields)
    for own in (own for proposal in outlook.proposals for own in proposal.events):
        day.send(own.pop("type"), "06:00", **own)
    assert day.amounts["delay"] <= 5


def test_a_standby_that_no_run_calls_is_let_go_and_a_good_roster_is_left_alone():
    people = [shift(name, end="22:00", max_overtime=120) for name in "ABCDE"]
    outlook, _ = outlook_of(BUSY | {"shifts": [*people, shift("S", standby=True)]})
    assert [own.events[0]["type"] for own in outlook.proposals] == ["call_in_refused"]
    assert outlook_of(BUSY | {"shifts": people})[0].proposals == []


def test_rosters_are_compared_on_the_same_luck():
    assert outlook_of(BUSY, other={"shifts": BUSY["shifts"]})[0].comparison.saving.high == 0
    outlook, _ = outlook_of(BUSY, other={"shifts": [*BUSY["shifts"], shift("B", start="13:00", end="17:00")]})
    assert outlook.comparison.saving.low > 0
    assert "The other roster is cheaper" in page(outlook)


def test_a_storm_and_absences_make_the_day_worse_and_equal_seeds_give_equal_outlooks():
    fields = BUSY | {"shifts": [shift(name, end="23:00") for name in "AB"]}
    usual, again, storm, short = (outlook_of(fields, **own)[0] for own in ({}, {}, {"storm": True}, {"absent": 30}))
    assert usual == again
    assert min(storm.figures.delay.mean, short.figures.delay.mean) > usual.figures.delay.mean


def write_history(folder, date, delay):
    """On that day the second flight of each pair was late, so that one loader was enough."""
    events = [event("flight_delayed", "07:00", flight=name, minutes=delay) for name in ("F3", "F5")]
    events += [event("flight_off_blocks", "20:00", flight="F5", time="16:30")]
    day, events = json.loads(json.dumps([scenario(**BUSY), events]).replace("2025-05-01", date))
    (folder / date).mkdir()
    return write_day(folder / date, day, events)


def test_the_history_is_of_earlier_days_alone(tmp_path):
    write_history(tmp_path, "2025-04-30", 30)
    for date in "2025-05-01", "2025-05-02":
        write_history(tmp_path, date, 300)[1].unlink()  # so that reading them would fail
    history = read_history([tmp_path], "XYZ", "2025-05-01", None, print)
    assert list(history.days) == ["2025-04-30"]
    assert [own.other_delay for own in history.days["2025-04-30"].flights] == [0, 0, 0, 30, 0, 55]
    assert any("from 1 earlier day (2025-04-30)" in note for note in outlook_of(BUSY, history)[0].notes)


def test_reported_lengths_replace_the_standards():
    day = coming_day(StationState(Scenario.parse(scenario(**BUSY))), None)
    history = History({"2025-04-30": PastDay()}, {"load [] []": [44] * 10})
    assert set(Drawer(day, history, Suppositions()).draw(0).luck.real_minutes) <= {0, 44}


@pytest.mark.parametrize("seed", [seed for seed in range(13) if seed != 7])  # which has no tasks
def test_the_quick_rule_keeps_windows_and_precedences_on_any_day(seed):
    state = StationState(Scenario.parse((RandomDay, RealWorkDay)[seed % 2](seed).scenario))
    day = coming_day(state, None)
    staffing, draw = day.staffing(day.resources), Drawer(day, History(), Suppositions(storm=seed % 3 == 0)).draw(seed)
    worked = work_day(day.work, staffing.crew, draw.luck, draw.away(staffing), np.array([2, 250, 180]))
    rows = {task.id: row for row, task in enumerate(day.tasks)}
    for row, task in enumerate(day.tasks):
        if worked.start[row] != NONE:
            assert worked.start[row] >= draw.luck.earliest[row]
            assert all(worked.start[row] >= worked.end[rows[own.task]] for own in task.after if own.task in rows)
    assert run(day, staffing, draw).cost >= 0
    if seed < 4:
        assert "What to expect" in page(build_outlook(day, History(), Suppositions(effort=0.1))[0])


def test_a_day_with_no_work_is_refused():
    with pytest.raises(InputError, match="its days are 2025-05-01"):
        coming_day(StationState(Scenario.parse(scenario(**BUSY))), "2025-05-02")


@pytest.mark.slow
def test_the_command_corrects_its_runs_by_earlier_plans_and_writes_the_new_roster(offblock, tmp_path):
    (past := tmp_path / "past").mkdir()
    earlier = write_history(past, "2025-04-30", 0)
    offblock("replay", *earlier, "--out", earlier[0].with_name("plans.jsonl"))
    day = write_day(tmp_path, scenario(**BUSY), [])[0]
    written = "--out", tmp_path / "outlook.html", "--apply", tmp_path / "new.json"
    outlook = json.loads(offblock("outlook", day, "--history", past, "--effort", 0.3, "--json", *written).stdout)
    assert any("On 1 earlier day the real delay was" in note for note in outlook["notes"])
    assert "One more person" in (tmp_path / "outlook.html").read_text()
    assert "is cheaper" in offblock("outlook", day, "--compare", tmp_path / "new.json", "--effort", 0.3).stdout
    assert "give either SCENARIO" in offblock("outlook", code=2).stderr
