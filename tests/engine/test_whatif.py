"""Remedies are tried before they are offered, and a what-if names what it adds, drops and doubts."""

import pytest
from desk_day import ramp_day
from fleets import news, shuttle
from paths import ROOT
from random_days import RandomDay
from tiny import event, flight, scenario, shift, standard, vehicle

from offblock import Fleet, Options, Scenario, parse_event, read_fleet
from offblock.engine.factory import start
from offblock.engine.remedies import remedy
from offblock.engine.whatif import what_if
from offblock.models.common.minutes import minute, moment


def planner_of(day, *events):
    planner = start((Fleet if "legs" in day else Scenario).parse(day), Options(effort=0.1))[0]
    for own in map(parse_event, events):
        planner.review_until(minute(own.at))
        assert planner.repair([own], minute(own.at)).refused == []
    return planner


def applied(planner, events):
    heading = {"station": "XYZ", "at": moment(planner.now, "UTC")}
    return what_if(planner, [parse_event(heading | own | {"id": f"r{n}"}) for n, own in enumerate(events)]).revision


def test_one_remedy_mends_the_whole_shortage_and_adds_no_vehicle_while_one_is_idle():
    day = scenario(
        flights=[flight(f"F{n}", f"{9 + n:02}:00", "AB"[n % 2]) for n in range(8)],
        standards=[standard("fuel", -40, minutes=20, staff={"fuel": 1}, vehicle="truck")],
        shifts=[shift("Fuel 1", "fuel", staff="Fuel 1", start="07:00", end="17:00")],
        vehicles=[vehicle("T1", "truck"), vehicle("T2", "truck")],
    )
    planner = planner_of(day, event("staff_taken_ill", "07:30", staff="Fuel 1"))
    found = remedy(planner, "F0/fuel")
    assert (found.text, len(found.covers)) == ("add a shift with fuel from 08:15 to 15:45", 8)
    assert found.events[0]["shift"]["breaks"]
    assert applied(planner, found.events).uncovered == []


def test_a_blocked_task_gets_the_remedy_of_the_one_that_it_waits_for():
    standards = [
        standard("tow", -40, vehicle="tug", vehicle_until="push"),
        standard("push", 0, minutes=5, vehicle="tug"),
    ]
    planner = planner_of(scenario(flights=[flight()], standards=standards, shifts=[shift("S")]))
    found = remedy(planner, "F/push")
    assert (found.text, found.covers) == ("add a tug", ["F/push", "F/tow"])


def test_whatever_is_offered_on_a_random_day_covers_its_task():
    offered = 0
    for seed in range(20):
        planner = planner_of(RandomDay(seed).scenario)
        for task in sorted(planner.store.state.uncovered)[:2]:
            if (found := remedy(planner, task)).events:
                offered += 1
                assert task not in {own.task for own in applied(planner, found.events).uncovered}, (seed, task)
    assert offered >= 8


def sized_day():
    day = ramp_day()
    day["flights"] = [own | {"body": "narrow"} for own in day["flights"]]
    day["flights"][1]["arrival"] = "2025-05-01T10:10:00+00:00"
    day["standards"][0]["when"] = {"body": ["narrow", "wide"]}
    return day


@pytest.mark.parametrize(
    ("kind", "fields", "doubt"),
    [
        (
            "aircraft_changed",
            {"flight": "F1", "attributes": {"body": "Wide"}},
            'knows the size "Wide"; this station has narrow, wide',
        ),
        ("flight_added", {"flight": flight("F9", "13:00", body="A320")}, 'no standard knows the size "A320"'),
        ("flight_added", {"flight": flight("F9", "13:00")}, "F9 has no size"),
        (
            "flight_updated",
            {"flight": "F2", "departure": "10:00"},
            "would leave at 10:00, and does not arrive until 10:10",
        ),
        ("flight_delayed", {"flight": "F1", "departure": "06:30"}, "06:30 has passed"),
        ("flight_delayed", {"flight": "F3", "departure": "17:00"}, "F3 is cancelled, and stays so"),
        ("flight_cancelled", {"flight": "F3"}, "cancelled already"),
        ("flight_reinstated", {"flight": "F1"}, "F1 is not cancelled"),
        (
            "flight_on_blocks",
            {"flight": "F2", "time": "06:48", "at": "12:00"},
            "06:48 on 2025-05-01 is more than 5 hours ago",
        ),
        ("ramp_reopened", {}, "the ramp is not closed at 07:00"),
        ("vehicle_returned", {"vehicle": "V1"}, "V1 is still out of service from 12:00 until further notice"),
        ("aircraft_changed", {"flight": "F1", "attributes": {"body": "wide"}}, None),
        ("flight_delayed", {"flight": "F2", "departure": "11:30"}, None),
        ("flight_reinstated", {"flight": "F3"}, None),
        ("vehicle_returned", {"vehicle": "V1", "time": "12:00"}, None),
    ],
)
def test_an_absurd_entry_is_questioned(kind, fields, doubt):
    earlier = (
        event("flight_cancelled", "06:10", flight="F3"),
        event("vehicle_unavailable", "06:10", vehicle="V1", since="12:00"),
    )
    answer = what_if(planner_of(sized_day(), *earlier), [parse_event(event(kind, **{"at": "07:00"} | fields))])
    assert answer.refused == {}
    assert any(doubt in own for own in answer.doubts) if doubt else answer.doubts == []


def test_a_what_if_names_the_tasks_that_come_and_go():
    change = event("aircraft_changed", "07:00", flight="F1", attributes={"body": "Wide"})
    addition = event("flight_added", "07:00", flight=flight("F9", "13:00", body="wide"))
    answer = what_if(planner_of(sized_day()), map(parse_event, [change, addition]))
    assert (answer.dropped, answer.added) == (["F1/load"], ["F9/load"])


def test_fatigue_keeps_its_times():
    person = shuttle()["legs"][0]["crew"][0]
    tired = news("staff_fatigued", "07:00", staff=person) | {
        "since": "2025-05-01T09:30:00Z",
        "until": "2025-05-03T09:00:00Z",
    }
    (absence,) = planner_of(shuttle(), tired).store.state.absent[person]
    assert [moment(time, "UTC").isoformat()[:16] for time in absence] == ["2025-05-01T09:30", "2025-05-03T09:00"]


@pytest.mark.parametrize(
    ("day", "entry", "doubt"),
    [
        (ramp_day, event("ramp_closed", "07:00", since="07:00", until="23:00"), "closed for 16 hours"),
        (
            ramp_day,
            event("shift_changed", "07:00", shift="S1", date="2025-05-01") | {"end": "2025-05-02T07:00:00Z"},
            "ana would work for",
        ),
        (ramp_day, event("shift_changed", "07:00", shift="S1", qualifications=["rmap"]), 'the qualification "rmap"'),
        (ramp_day, event("flight_delayed", "07:00", flight="F1", minutes=3000), "50 hours from its schedule"),
        (shuttle, news("flight_time_changed", "05:00", flight=shuttle()["legs"][1]["id"], minutes=1), "take 1 min"),
        (shuttle, news("flight_delayed", "05:00", flight=shuttle()["legs"][1]["id"], minutes=-90), None),
    ],
)
def test_an_absurd_length_is_questioned(day, entry, doubt):
    answer = what_if(planner_of(day()), [parse_event(entry)])
    assert answer.refused == {}
    assert any((doubt or "never leaves sooner") in own for own in answer.doubts)


def test_a_closure_that_moves_no_task_still_has_people_to_tell():
    closure = event("ramp_closed", "07:00", since="12:00", until="12:20")
    answer = what_if(planner_of(ramp_day()), [parse_event(closure)])
    assert (answer.revision.changes, answer.to_tell) == ([], ["S1", "S2"])


def test_a_reserve_who_is_absent_for_their_report_has_said_no():
    fleet = read_fleet(ROOT / "docs" / "example" / "fleet" / "scenario.json")
    planner = start(fleet, Options(effort=0.1))[0]
    for name in "C2", "C3":
        away = {"id": name, "station": fleet.station, "type": "staff_absent", "staff": name, "at": fleet.start}
        planner.repair([parse_event(away | {"since": fleet.start})], planner.now)
    (call,) = (own for own in planner.store.state.obligations.values() if (own.kind, own.shift) == ("call_in", "C3"))
    assert call.answer.reply == "no"
