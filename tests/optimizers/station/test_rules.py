"""One test or more for each rule of docs/reference/rules.md, named after it."""

from collections import Counter
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from tiny import Station, flight, rest, shift, standard, task, vehicle


def test_whole_a_team_starts_when_its_last_member_is_free():
    shifts = [shift("A1", start="09:55"), shift("A2", start="10:05")]
    day = Station(tasks=[task("t", "10:00", "10:30", staff={"ramp": 2})], shifts=shifts)
    assert (day.start("t"), day.team("t")) == ("10:10", ["A1", "A2"])


def test_whole_a_task_for_three_with_two_on_duty_gets_nobody():
    day = Station(tasks=[task("t", "10:00", staff={"ramp": 3})], shifts=[shift("A1"), shift("A2")])
    assert day.assignments == {}
    assert day.cost.total == 20_000


def test_whole_a_team_is_matched_so_that_each_role_finds_its_holder():
    shifts = [shift("A1", "lead", "tow"), shift("A2", "lead", "ramp"), shift("A3", "ramp", "tow"), shift("A4", "ramp")]
    day = Station(tasks=[task("t", "10:00", staff={"lead": 2, "tow": 1, "ramp": 1})], shifts=shifts)
    assert day.assignments["t"].staff == {"lead": ["A1", "A2"], "ramp": ["A4"], "tow": ["A3"]}


def test_whole_a_vehicle_is_shared_like_a_person():
    tasks = [task("t", "10:00", vehicle="tug"), task("u", "10:00", "11:00", location="B", vehicle="tug")]
    day = Station(tasks=tasks, shifts=[shift("A1"), shift("A2")], vehicles=[vehicle()])
    assert (day.start("t"), day.start("u")) == ("10:00", "10:40")


def test_window_a_late_task_delays_its_flight_once_by_its_latest_task():
    standards = [standard("load", -30), standard("push", 0, minutes=5, after=["load"])]
    day = Station(flights=[flight()], standards=standards, shifts=[shift("A1", start="11:35")])
    assert (day.start("F/load"), day.start("F/push")) == ("11:40", "12:10")
    assert day.cost.delay == 10 * 100


def test_window_no_task_starts_more_than_max_late_after_its_latest():
    fields = {"tasks": [task("t", "10:00")], "shifts": [shift("A1", start="10:16")]}
    assert Station(**fields, rules={"max_late": 21}).start("t") == "10:21"
    assert list(Station(**fields, rules={"max_late": 20}).uncovered) == ["t"]


def test_window_can_hang_on_both_ends_of_a_turnaround():
    clean = standard("clean", 5, -40, anchor="arrival", latest_anchor="departure")
    day = Station(flights=[flight(arrival="10:00")], standards=[clean], shifts=[shift("A1", start="11:20")])
    assert (day.start("F/clean"), day.amounts["delay"]) == ("11:25", 5)


def test_turn_a_late_arrival_pushes_the_departure():
    day = Station(flights=[flight(arrival="11:00", min_turn=45)], standards=[standard()], shifts=[shift("A1")])
    day.send("flight_delayed", "09:00", flight="F", arrival="11:40")
    assert (day.start("F/load"), day.cost.delay) == ("11:55", 0)
    assert day.flights["F"].reason == "late arrival and the minimum turn"


@pytest.mark.parametrize(("bags", "tasks"), [(99, []), (100, ["F/load"]), ("179", ["F/load"]), (180, []), (None, [])])
def test_standards_match_on_ranges(bags, tasks):
    load = standard(when={"bags": {"min": 100, "max": 179}, "body": ["narrow", "wide"]})
    day = Station(flights=[flight(bags=bags, body="wide")], standards=[load], shifts=[shift("A1")])
    assert list(day.assignments) == tasks


def test_gap_a_minimum_holds_the_later_task_back():
    standards = [standard("fuel", -60), standard("board", -30, -10, after=["fuel"], gaps={"fuel": {"min": 7}})]
    assert Station(flights=[flight()], standards=standards, shifts=[shift("A1")]).start("F/board") == "11:37"


def test_gap_a_maximum_draws_the_earlier_task_later():
    standards = [standard("search", -120, -50), standard("board", -20, after=["search"], gaps={"search": {"max": 10}})]
    day = Station(flights=[flight()], standards=standards, shifts=[shift("A1")])
    assert (day.end("F/search"), day.start("F/board")) == ("11:30", "11:40")
    day.send("flight_delayed", "11:10", flight="F", departure="13:00")
    assert day.start("F/board") == "12:40"  # the search has begun, so the maximum cannot hold


def test_history_begun_work_stays_when_its_flight_is_cancelled():
    standards = [standard(), standard("push", 0, minutes=5)]
    day = Station(flights=[flight()], standards=standards, shifts=[shift("A1")])
    assert day.send("flight_cancelled", "11:31", flight="F").removed == ["F/push"]
    assert day.start("F/load") == "11:30"


def test_history_a_task_that_starts_this_minute_can_still_move():
    day = Station(flights=[flight()], standards=[standard()], shifts=[shift("A1")])
    day.send("flight_delayed", "11:30", flight="F", departure="13:00")
    assert day.start("F/load") == "12:30"


def test_travel_counts_from_base_between_tasks_and_home():
    day = Station(tasks=[task("t", "10:00"), task("u", "10:30", "11:00", location="B")], shifts=[shift("A1")])
    assert (day.start("u"), day.amounts["travel"]) == ("10:40", 5 + 10 + 5)


def test_notice_a_replacement_sets_out_no_sooner_than_now():
    day = Station(tasks=[task("t", "10:00")], shifts=[shift("A1"), shift("A2", standby=True)])
    day.send("staff_absent", "09:59", staff="a1", since="09:59")
    assert (day.start("t"), day.team("t")) == ("10:04", ["A2"])
    assert (day.cost.change_near, day.cost.standby) == (20, 250)


def test_breaks_may_come_before_the_first_task():
    day = Station(tasks=[task("t", "09:00", minutes=240)], shifts=[shift("A1", breaks=[rest("08:00", "10:00")])])
    assert (day.breaks["A1", 0], day.start("t")) == ("08:00", "09:00")


def test_breaks_move_to_make_room():
    day = Station(tasks=[task("t", "10:00")], shifts=[shift("A1", breaks=[rest("10:00", "11:00")])])
    assert (day.start("t"), day.breaks["A1", 0]) == ("10:00", "10:30")


def test_breaks_keep_their_gaps():
    breaks = [rest("09:00", "09:30", 15), rest("09:00", "13:00", gap=120), rest("12:00", "15:00", 15, gap=90)]
    day = Station(shifts=[shift("A1", breaks=breaks)])
    assert [day.breaks["A1", n] for n in range(3)] == ["09:00", "11:15", "13:15"]


def test_breaks_taken_before_a_replan_are_not_given_twice():
    day = Station(tasks=[task("t", "12:00")], shifts=[shift("A1", breaks=[rest("09:00", "13:00")])])
    assert day.send("shift_changed", "10:00", shift="A1", end="17:00").breaks == []
    assert day.breaks == {("A1", 0): "09:00"}


def test_breaks_are_excused_by_an_absence():
    day = Station(shifts=[shift("A1", breaks=[rest("11:00", "12:00")])])
    day.send("staff_absent", "09:00", staff="a1", since="10:00")
    assert day.breaks == {("A1", 0): None}


def test_absence_the_one_idle_person_with_a_rare_skill_is_found():
    crowd = [shift(f"R{n}") for n in range(200)]
    shifts = [shift("D1", "deice"), *crowd, shift("D2", "ramp", "deice", standby=True)]
    day = Station(tasks=[task("t", "10:00", staff={"deice": 1})], shifts=shifts)
    day.send("staff_absent", "09:00", staff="d1", since="09:00")
    assert day.team("t") == ["D2"]


def test_absence_work_waits_for_a_return_if_that_costs_nothing():
    day = Station(tasks=[task("t", "10:00", "11:00")], shifts=[shift("A1")])
    day.send("staff_absent", "09:00", staff="a1", since="09:30", until="10:20")
    assert day.start("t") == "10:20"


def test_overtime_runs_until_the_shift_is_back_at_base():
    tasks = [task("t", "15:40")]
    assert Station(tasks=tasks, shifts=[shift("A1", max_overtime=15)]).cost.overtime == 15 * 2
    assert list(Station(tasks=tasks, shifts=[shift("A1", max_overtime=14)]).uncovered) == ["t"]


@pytest.mark.parametrize(("min_rest", "covered"), [(345, True), (346, False)])
def test_rest_before_the_next_shift_limits_overtime(min_rest, covered):
    shifts = [shift("A1", max_overtime=120), shift("A1b", staff="a1", start="22:00", end="23:00")]
    day = Station(tasks=[task("t", "15:40")], shifts=shifts, rules={"min_rest": min_rest})
    assert ("t" in day.assignments) == covered


def test_call_in_standby_staff_get_their_notice():
    day = Station(tasks=[task("t", "10:00")], shifts=[shift("A1"), shift("A2", standby=True, call_in=45)])
    revision = day.send("staff_absent", "09:30", staff="a1", since="09:30")
    assert day.start("t") == "10:20"
    assert [(call.shift, f"{call.call_at:%H:%M}") for call in revision.call_ins] == [("A2", "09:30")]


@pytest.mark.parametrize(("withdrawn", "paid"), [("09:10", 0), ("09:11", 250)])
def test_call_in_is_paid_once_the_call_has_gone_out(withdrawn, paid):
    day = Station(tasks=[task("t", "10:00")], shifts=[shift("A2", standby=True, call_in=45)])
    day.send("task_withdrawn", withdrawn, task="t")
    assert day.cost.standby == paid


def test_split_a_desk_is_handed_over_between_shifts():
    shifts = [shift("A1", end="12:05"), shift("A2", start="11:55")]
    day = Station(tasks=[task("desk", "09:00", minutes=360, min_part=90)], shifts=shifts)
    assert [day.team(f"desk#{n}") for n in (1, 2, 3, 4)] == [["A1"], ["A1"], ["A2"], ["A2"]]
    assert (day.start("desk#3"), day.end("desk#4"), day.amounts["handover"]) == ("12:00", "15:00", 1)


def test_split_no_part_is_shorter_than_the_minimum():
    day = Station(tasks=[task("desk", "09:00", minutes=179, min_part=60)], shifts=[shift("A1")])
    assert [(a.end - a.start).seconds // 60 for a in day.assignments.values()] == [89, 90]


@pytest.mark.parametrize(
    ("latest", "start", "overlap"), [("10:30", "10:30", 0), ("10:27", "10:27", 3), ("10:20", "10:25", 5)]
)
def test_overlap_is_bounded_and_as_small_as_being_on_time_allows(latest, start, overlap):
    tasks = [task("t", "10:00", overlap=5), task("u", "10:15", latest, overlap=8)]
    day = Station(tasks=tasks, shifts=[shift("A1")])
    assert (day.start("u"), day.amounts["overlap"]) == (start, overlap)


def test_crew_a_task_is_not_shared_between_crews():
    shifts = [shift("R1", crew="red"), shift("B1", crew="blue"), shift("B2", crew="blue", start="10:00")]
    fields = {"staff": {"ramp": 2}}
    assert Station(tasks=[task("t", "10:00", **fields)], shifts=shifts).team("t") == ["B1", "B2"]
    assert Station(tasks=[task("t", "10:00", crews=2, **fields)], shifts=shifts).team("t") == ["B1", "R1"]


def test_crew_members_take_their_break_together():
    breaks = [rest("10:00", "11:00")]
    shifts = [shift("R1", crew="red", breaks=breaks), shift("R2", "gate", crew="red", breaks=breaks)]
    day = Station(tasks=[task("t", "10:00")], shifts=shifts)
    assert day.breaks == {("R1", 0): "10:30", ("R2", 0): "10:30"}


def test_early_a_supervisor_comes_before_the_team():
    work = task("t", "10:00", "11:00", staff={"lead": 1, "ramp": 1}, early={"lead": 10})
    day = Station(tasks=[work], shifts=[shift("L", "lead", start="10:00"), shift("A1")])
    assert (day.start("t"), day.assignments["t"].early) == ("10:15", {"lead": 10})


def test_incompatible_nobody_does_both_water_and_waste():
    tasks = [task("w", "10:00", staff={"water": 1}), task("x", "12:00", staff={"waste": 1})]
    shifts = [shift("A1", "water", "waste"), shift("A2", "water", standby=True)]
    assert Station(tasks=tasks, shifts=shifts).team("w") == ["A1"]
    assert Station(tasks=tasks, shifts=shifts, rules={"incompatible": [["water", "waste"]]}).team("w") == ["A2"]


def test_driver_fetches_the_vehicle_from_where_it_was_left():
    tow = task("t", "08:00", "09:00", vehicle="tug", driver="ramp")
    day = Station(tasks=[tow], shifts=[shift("A1")], vehicles=[vehicle(base="B")])
    assert day.start("t") == "08:15"
    assert day.amounts["travel"] == (5 + 10 + 5) + 10


def test_delay_that_grows_is_shared_between_flights():
    """One person is free at 11:30 and another at 11:50. Two delays of 10 and 20 beat 0 and 30, once squared."""
    flights = [flight("F", "12:00"), flight("G", "11:50")]
    shifts = [shift("A1", start="11:25", end="12:05"), shift("A2", start="11:45")]
    day = Station(flights=flights, standards=[standard()], shifts=shifts, costs={"delay_growth": 10})
    assert (day.start("G/load"), day.start("F/load")) == ("11:30", "11:50")
    assert day.cost.delay == 30 * 100 + 10 * (10**2 + 20**2)


def test_delay_falls_on_the_cheaper_flight():
    day = Station(flights=[flight("F"), flight("G", delay_cost=500)], standards=[standard()], shifts=[shift("A1")])
    assert (day.start("G/load"), day.start("F/load"), day.cost.delay) == ("11:30", "12:00", 30 * 100)


def test_priority_decides_what_is_dropped():
    tasks = [task("t", "10:00"), task("u", "10:00", priority=3), task("v", "10:00", priority=2)]
    day = Station(tasks=tasks, shifts=[shift("A1")], rules={"max_late": 0})
    assert (list(day.assignments), day.cost.uncovered) == (["u"], 3 * 20_000)


def test_closure_holds_outdoor_work_until_it_ends():
    tasks = [task("t", "10:00"), task("desk", "10:00", indoor=True)]
    day = Station(tasks=tasks, shifts=[shift("A1"), shift("A2")])
    day.send("ramp_closed", "09:00", since="10:20", until="11:00")
    assert (day.start("t"), day.start("desk")) == ("11:00", "10:00")
    day.send("ramp_reopened", "10:40")
    assert day.start("t") == "10:40"  # by whoever was at the desk, which is at the same stand


def test_pin_holds_against_a_cheaper_plan_until_it_is_released():
    day = Station(tasks=[task("t", "10:00", "11:00")], shifts=[shift("A1"), shift("A2", standby=True)])
    day.send("task_pinned", "07:00", task="t", resources=["A2"], start="10:30")
    assert (day.team("t"), day.start("t"), day.conflicts) == (["A2"], "10:30", {})
    day.send("task_released", "07:10", task="t")
    assert day.team("t") == ["A1"]


def test_pin_displaces_other_work():
    day = Station(
        tasks=[task("t", "10:00"), task("u", "10:00")], shifts=[shift("A1"), shift("A2")], rules={"max_late": 0}
    )
    other = day.team("u")
    day.send("task_pinned", "07:00", task="t", resources=other)
    assert (day.team("t"), day.uncovered) == (other, {})


def test_pin_that_cannot_hold_is_a_conflict_for_as_long_as_it_cannot():
    day = Station(tasks=[task("t", "10:00")], shifts=[shift("A1"), shift("A2", standby=True)])
    day.send("task_pinned", "07:00", task="t")
    day.send("staff_absent", "07:10", staff="a1", since="08:00")
    assert (day.team("t"), day.conflicts) == (["A2"], {"t": "A1 is away at 10:00"})
    day.send("staff_returned", "08:30", staff="a1")
    assert (day.team("t"), day.conflicts) == (["A1"], {})


def test_pin_on_everything_still_gives_an_answer():
    day = Station(
        tasks=[task(f"t{n}", f"{9 + n % 5}:00".zfill(5)) for n in range(15)], shifts=[shift(f"A{n}") for n in range(3)]
    )
    before = dict(day.assignments)
    for name in before:
        day.send("task_pinned", "07:00", task=name)
    day.send("shift_added", "08:00", shift=shift("B1"))
    assert day.assignments == before


def test_forbid_keeps_a_person_off_a_task():
    day = Station(tasks=[task("t", "10:00")], shifts=[shift("A1"), shift("A2", standby=True)])
    day.send("task_forbidden", "07:00", task="t", resources=["A1"])
    assert day.team("t") == ["A2"]


@pytest.mark.parametrize(("date", "hours"), [("2025-03-08", 7), ("2025-11-01", 9)])
def test_a_night_shift_across_a_clock_change_has_its_true_length(date, hours):
    start = datetime.fromisoformat(f"{date}T22:00").replace(tzinfo=ZoneInfo("America/New_York"))
    end = start + timedelta(hours=8)  # by the clock's face: 06:00
    desk = task("desk", start, minutes=600, min_part=60, location="BASE")
    day = Station(
        start=start,
        timezone="America/New_York",
        tasks=[desk],
        shifts=[shift("A1", start=start, end=end)],
        rules={"max_late": 0},
    )
    assert len(day.assignments) == hours
    assert day.assignments[f"desk#{hours}"].end.isoformat() == end.isoformat()


@pytest.mark.parametrize(
    ("more", "start"), [({}, "12:00"), ({"before_arrival": True}, "11:20"), ({"indoor": True}, "11:20")]
)
def test_arrival_no_work_on_an_aircraft_before_it_is_in_unless_its_standard_says_so(more, start):
    day = Station(flights=[flight(arrival="11:00")], standards=[standard("fuel", -40, **more)], shifts=[shift("A1")])
    day.send("flight_delayed", "08:00", flight="F", arrival="12:00")
    assert day.start("F/fuel") == start


@pytest.mark.parametrize(
    ("rules", "rest_at", "resumes"), [({}, "11:00", "11:30"), ({"break_location": "BASE"}, "11:05", "11:40")]
)
def test_break_location_the_walk_there_and_back_takes_time(rules, rest_at, resumes):
    tasks = [task("t", "10:00", minutes=60), task("u", "11:30")]
    day = Station(tasks=tasks, shifts=[shift("A1", breaks=[rest("11:00", "11:10")])], rules=rules)
    assert (day.breaks["A1", 0], day.start("u")) == (rest_at, resumes)


def test_stretch_an_earlier_start_brings_the_break_forward_and_longer_hours_add_one():
    day = Station(shifts=[shift("A1", breaks=[rest("12:00", "13:00")])], rules={"max_stretch": 300})
    assert day.breaks == {("A1", 0): "12:00"}
    day.send("shift_changed", "06:00", shift="A1", start="06:30")
    assert "10:30" <= day.breaks["A1", 0] <= "11:30"
    day.send("shift_changed", "06:10", shift="A1", end="19:00")
    assert "13:30" <= day.breaks["A1", 1] <= "17:00"


@pytest.mark.parametrize(("rules", "uncovered"), [({}, []), ({"max_stretch": 300}, ["t"])])
def test_stretch_overtime_ends_where_the_limit_is_reached(rules, uncovered):
    day = Station(tasks=[task("t", "12:45")], shifts=[shift("A1", end="12:30", max_overtime=120)], rules=rules)
    assert list(day.uncovered) == uncovered


@pytest.mark.parametrize(("price", "shares"), [(0, [12]), (3, [4, 4, 4])])
def test_a_price_on_uneven_work_shares_it_out(price, shares):
    tasks = [task(f"t{n}", f"{9 + n // 2:02}:{n % 2 * 30:02}", minutes=25) for n in range(12)]
    travel = {"locations": ["BASE", "A"], "minutes": [[0, 30], [30, 0]]}
    day = Station(travel=travel, tasks=tasks, shifts=[shift(f"A{n}") for n in range(3)], costs={"uneven": price})
    assert list(Counter(day.team(name)[0] for name in day.assignments).values()) == shares
    assert day.cost.uneven == price * sum((25 * share) ** 2 // 480 for share in shares)
