"""Fleets from files: scenarios, on-time records and ROADEF instances."""

import json
from datetime import date

import pytest
from fleets import leg, pilot, shuttle
from paths import NOT_SHARED, ROOT, SHARED

import offblock
from offblock.feeds.schedules import rotations
from offblock.feeds.schedules.legs import RecordedLeg
from offblock.feeds.schedules.roadef import read_roadef
from offblock.studies.fleet_importing import fleet_of

NOON = 20_188_320 + 720


def record(number, route, departure, tail="N1", **fields):
    origin, destination = route.split("-")
    return RecordedLeg(
        "FL",
        str(number),
        origin,
        destination,
        date(2008, 5, 20),
        NOON + departure,
        NOON + departure + 60,
        tail,
        **fields,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"legs": [leg("A", "HX", "08:00", "09:00", "11")]}, r'legs\[0\].aircraft is "11": no such aircraft'),
        ({"legs": [leg("A", "HX", "08:00", "07:00", "1")]}, r"legs\[0\].arrival .* after the departure"),
        ({"legs": [leg("A", "HX", "08:00", "09:00", "1", "ab")]}, r'legs\[0\].crew is "b": .* `deadheads`'),
        ({"legs": shuttle()["legs"][:2]}, r"aircraft\[1\].airport is null: it has no leg"),
        ({"crew": [pilot("a") | {"rank": "captian"}, pilot("b")]}, 'did you mean "captain"'),
        ({"duty_rules": "caa"}, 'write "faa" or "easa"'),
        ({"duty_rules": None}, "crews need limits"),
    ],
)
def test_a_bad_scenario_is_refused_with_the_place_and_the_remedy(tmp_path, change, message):
    (tmp_path / "fleet.json").write_text(json.dumps(shuttle(**change)))
    with pytest.raises(offblock.InputError, match=message):
        offblock.read_fleet(tmp_path / "fleet.json")


def test_tails_that_were_swapped_on_the_day_give_rotations_that_can_be_flown():
    """N1 flew leg 2 although it was due in after that; leg 4 was cancelled, and has no tail."""
    legs = [
        record(1, "BOS-ATL", 0),
        record(2, "ATL-MCO", 50, departure_delay=45),
        record(3, "DFW-ATL", -60, "N2"),
        record(4, "ATL-BWI", 120, "", cancelled=True),
    ]
    flown, relinked = rotations.rotations(legs, 30)
    assert {tail: [one.number for one in own] for tail, own in flown.items()} == {"N2": ["3", "2"], "N1": ["1", "4"]}
    assert relinked == 2


def test_only_primary_delay_becomes_news():
    """Leg 2 left 50 minutes late, 30 of them for its aircraft. Leg 1 lost 10 on the way."""
    legs = {
        "one": record(1, "BOS-ATL", 0, departure_delay=20, arrival_delay=30),
        "two": record(2, "ATL-BOS", 90, departure_delay=50, arrival_delay=50),
    }
    last = {
        (told.fields["flight"], told.type): told.fields
        for told in rotations.own_news(legs, dict.fromkeys(legs, "N1"), 30, seed=0)
    }
    assert last["one", "flight_delayed"]["departure"] == NOON + 20
    assert last["two", "flight_delayed"]["departure"] == NOON + 90 + 20
    assert last["one", "flight_time_changed"]["minutes"] == 70
    assert len(last) == 3


@pytest.mark.parametrize("taxi_out", [170, None])
def test_nothing_of_a_flight_is_told_before_it_could_be_known(taxi_out):
    """It leaves 150 minutes late for its aircraft, queues for 170 and takes 220 in all."""
    late = record(1, "BOS-ATL", 0, departure_delay=150, arrival_delay=310, knock_on=150, taxi_out=taxi_out)
    told = [(n.at - NOON - 150, n.fields["minutes"]) for n in rotations.own_news({"one": late}, {"one": "N1"}, 30, 0)]
    assert (told[0][0] > 0, told[-1][0] > 170, told[-1][1]) == (True, True, 220)
    # Each estimate comes before the last has run out, so the leg is never presumed to have landed.
    assert all(elapsed <= before for (elapsed, _), before in zip(told, [60, *(n for _, n in told)], strict=False))
    assert rotations.outcome([late, record(2, "ATL-BOS", 90, cancelled=True)]) == {"arrival_delay": 310, "legs_lost": 1}


def test_a_cancelled_round_trip_is_one_decision():
    legs = {str(n): record(n, ("ATL-BOS", "BOS-ATL")[n % 2], 200 * n, cancelled=n != 2) for n in range(4)}
    out, back, later = (told.at for told in rotations.own_news(legs, dict.fromkeys(legs, "N1"), 30, seed=0))
    assert out == back < NOON < later


def test_imported_crews_fly_the_schedule_as_it_stands():
    legs = [
        record(10 * tail + n, ("ATL-MCO", "MCO-ATL")[n % 2], 100 * n + 7 * tail, f"N{tail}")
        for tail in range(3)
        for n in range(8)
    ]
    fleet, _ = fleet_of(legs, [], automatic=False, seed=0)
    first = offblock.Planner(fleet, offblock.Options(policy="dispatcher")).first_plan
    assert (len(first.assignments), first.cost.delay, first.cost.extension, first.changes) == (24, 0, 0, [])
    assert all(len(one.crew) == 5 for one in fleet.legs)
    assert any(member.reserve for member in fleet.crew)


@pytest.mark.slow
def test_simulated_absences_are_declared(offblock, tmp_path):
    records = ROOT / "docs" / "example" / "ontime.csv"
    done = offblock("import", records, "--fleet", "--date=2025-05-01", "--absences=30", "--out", tmp_path)
    assert "absences (30%)" in done.stderr
    assert "staff_absent" in (tmp_path / "events.jsonl").read_text()


def test_records_of_several_days_need_a_date(offblock, tmp_path):
    done = offblock("import", ROOT / "docs" / "example" / "ontime.csv", "--fleet", "--out", tmp_path, code=2)
    assert "--date is missing: the files have legs from 2025-05-01 to 2025-05-02" in done.stderr


INSTANCE = {
    "config": "07/01/06 08:00 08/01/06 04:00\n#",
    "aircraft": "J#1 J Jets 0/8/92 400 1.0 30 20 AAA BBB-07/01/06-22:00-08/01/06-02:00-60\nBus#1 B TranspCom -1/-1/-1 9 0 5 5 AAA NULL\n#",
    "airports": "AAA 1 1 00:00 00:00\nBBB 0 0 00:00 06:00 2 2 06:00 00:00\n#",
    "flights": "1 AAA BBB 09:00 10:00 0\n2 BBB AAA 23:30 00:30+1 0\n3 AAA BBB 09:00 09:30 0\n#",
    "rotations": "1 07/01/06 J#1\n2 07/01/06 J#1\n3 07/01/06 Bus#1\n#",
    "itineraries": "1 A 9.5 7 1 07/01/06 E\n2 R 9.5 4 1 07/01/06 E 2 07/01/06 B\n#",
    "position": "AAA J 0/8/92 1 #\n#",
    "alt_flights": "1 07/01/06 25\n2 07/01/06 -1\n#",
    "alt_aircraft": "#",
    "alt_airports": "AAA 07/01/06 09:00 07/01/06 10:00 0 1\n#",
}


def test_a_roadef_instance_is_read_with_its_disruptions(tmp_path):
    for name, text in INSTANCE.items():
        (tmp_path / f"{name}.csv").write_text(text)
    fleet = read_roadef(tmp_path)
    assert [(one.passengers, one.delay, one.cancelled, one.arrival.day) for one in fleet.legs] == [
        (11, 25, False, 7),
        (4, 0, True, 8),
    ]
    assert f"{offblock.Planner(fleet).first_plan.assignments[0].start:%H:%M}" == "10:00"
    (tmp_path / "rotations.csv").write_text("1 07/01/06 J#2\n#")
    with pytest.raises(offblock.InputError, match=r"rotations.csv, line 1: '1 07/01/06 J#2' cannot be read"):
        read_roadef(tmp_path)


@pytest.mark.skipif(not SHARED.exists(), reason=NOT_SHARED)
def test_a_real_roadef_instance_has_its_published_size():
    """608 flights and 85 aircraft, less 144 rides of 4 buses."""
    fleet = read_roadef(SHARED / "data" / "benchmarks" / "roadef2009" / "A03")
    assert (len(fleet.legs), len(fleet.aircraft), sum(one.cancelled for one in fleet.legs)) == (464, 81, 4)
