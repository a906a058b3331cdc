"""Check-in counters, ahead of the day and during it."""

import random
from itertools import product

import pytest
from tiny import Station, flight, scenario, shift

import offblock
from offblock.models.station.counters import check_in_demand, longest_wait, queue
from offblock.models.station.hall import Hall
from offblock.models.station.scenario import Flight
from offblock.models.station.snapshot import StationSnapshot

#: One counter serves 30 passengers in the hour and a half.
HALL = {
    "location": "BASE",
    "opens": 150,
    "closes": 60,
    "period": 30,
    "service_seconds": 180,
    "max_wait": 30,
    "arrivals": [1],
    "varying": False,
    "qualification": None,
}


@pytest.mark.parametrize("passengers", [10, 45, 80, 130])
def test_counts_are_the_fewest_that_keep_the_waiting_limit(passengers):
    hall = Hall.parse(
        HALL | {"rows": {"A": 20}, "opens": 180, "max_wait": 20, "arrivals": [1, 5, 3, 1], "varying": True}
    )
    given = Flight.parse(scenario(flights=[flight(passengers=passengers)])["flights"][0])
    counts, (constant, *_) = (
        check_in_demand(hall, given, 720).counts,
        check_in_demand(hall.model_copy(update={"varying": False}), given, 720).counts,
    )
    come = queue(hall, [(0, passengers)])
    assert longest_wait(hall, come, counts) <= 20 < longest_wait(hall, come, [constant - 1] * 4)
    fewer = (c for c in product(range(1, constant + 1), repeat=4) if sum(c) < sum(counts))
    assert all(longest_wait(hall, come, c) > 20 for c in fewer)


def test_packing_reaches_the_peak_or_names_it():
    flights = [
        flight("F", "10:00", passengers=30),
        flight("G", "11:00", passengers=60),
        flight("H", "11:30", passengers=60),
    ]
    given = offblock.Scenario.parse(scenario(flights=flights))
    planned = offblock.plan("counters", given, {"check_in_hall": HALL | {"rows": {"A": 9}}}, seconds=1e-6)
    assert (planned.figures[0].value, planned.status) == (4, "optimal")
    with pytest.raises(offblock.Impossible, match="4 counters are needed on Thu 01 May at 09:30"):
        offblock.plan("counters", given, {"check_in_hall": HALL | {"rows": {"A": 3}}})


def hall_station(rows, flights, **more):
    return Station(check_in_hall=HALL | {"rows": rows} | more.pop("hall", {}), flights=flights, **more)


def counters(revision):
    return {entry.flight: [period.counters for period in entry.periods] for entry in revision.counters}


def test_counters_a_closed_counter_moves_as_few_flights_as_it_can():
    drafts = [
        {"flight": name, "start": "09:30", "runs": [run] * 3}
        for name, run in (("F", (0, 2)), ("G", (2, 1)), ("H", (4, 1)))
    ]
    flights = [flight("F", passengers=60), flight("G", passengers=30), flight("H", passengers=30)]
    station = hall_station({"A": 6}, flights, draft_counters=drafts)
    assert counters(station.revisions[0])["F"] == [["A1", "A2"]] * 3
    moved = counters(station.send("counter_closed", "10:05", counter="A2", since="10:05"))
    assert len(moved) == 2  # no two free counters are adjacent
    assert moved["F"][0] == ["A1", "A2"]  # which is history
    for name in "A1", "A3":
        last = station.send("counter_closed", "10:06", counter=name, since="10:06")
    assert len(last.without_counters) == 1
    assert station.send("counter_reopened", "10:07", counter="A3").without_counters == []
    assert "no such counter" in station.refusal("counter_closed", "10:08", counter="B1", since="10:08")


def test_open_counters_are_tasks_and_a_delay_moves_both_until_they_open():
    station = hall_station(
        {"A": 4}, [flight(passengers=60)], hall={"qualification": "desk"}, shifts=[shift(n, "desk") for n in "XY"]
    )
    assert (station.start("F/counter2#1"), station.end("F/counter2#2")) == ("09:30", "11:00")
    delayed = station.send("flight_delayed", "08:00", flight="F", departure="13:00")
    assert delayed.counters[0].periods[0].start == station.assignments["F/counter1#1"].start
    assert station.start("F/counter1#1") == "10:30"
    assert station.send("flight_delayed", "10:45", flight="F", departure="15:00").counters == []
    assert counters(station.send("flight_cancelled", "11:10", flight="F")) == {"F": [counters(delayed)["F"][0]]}


@pytest.mark.parametrize("seed", range(5))
def test_any_run_of_events_leaves_legal_counters_that_survive_a_restart(seed):
    rng, time = random.Random(seed), lambda minutes: f"{minutes // 60:02}:{minutes % 60:02}"
    flights = [flight(f"F{n}", time(rng.randint(560, 900)), passengers=rng.randint(10, 110)) for n in range(12)]
    station = hall_station({"A": 7, "B": 6}, flights, hall={"varying": True, "arrivals": [1, 4, 1], "max_wait": 15})
    for now in range(420, 800, 19):
        name, counter = f"F{rng.randrange(12)}", rng.choice("AB") + str(rng.randint(1, 6))
        kind, fields = rng.choice(
            [
                ("flight_delayed", {"flight": name, "departure": time(now + rng.randint(30, 300))}),
                ("counter_closed", {"counter": counter, "since": time(now), "until": time(now + 90)}),
                ("counter_reopened", {"counter": counter}),
                (rng.choice(["flight_cancelled", "flight_reinstated"]), {"flight": name}),
                ("aircraft_changed", {"flight": name, "attributes": {"passengers": rng.randint(0, 150)}}),
            ]
        )
        station.send(kind, time(now), **fields)
    state = station.planner._planner.store.state
    again = (
        StationSnapshot.model_validate_json(StationSnapshot.of(station.planner._planner.store).to_json()).open().state
    )
    assert (again.plan.counters, again.check_ins(), again.closed_counters) == (
        state.plan.counters,
        state.check_ins(),
        state.closed_counters,
    )


def test_flights_that_share_a_check_in_need_fewer_counters_and_keep_them_on_the_day():
    """Each has 45 passengers, for whom one counter is too little and two are too many."""
    hall = HALL | {"rows": {"A": 6}, "qualification": "desk"}
    flights = [flight(name, passengers=45, carrier="XX") for name in "FG"] + [flight("H", passengers=30, carrier="YY")]
    given = offblock.Scenario.parse(scenario(flights=flights))
    apart, shared = (
        offblock.plan("counters", given, {"check_in_hall": hall | more}, seconds=0)
        for more in ({}, {"shared_by": ["carrier"]})
    )
    assert (apart.figures[0].value, shared.figures[0].value) == (5, 4)
    assert offblock.plan("counters", shared.result, seconds=0).result == shared.result

    fields = shared.result.model_dump(mode="json", exclude_unset=True)
    station = Station(**fields | {"shifts": [shift(f"S{n}", "desk") for n in range(4)]})
    name = "XX check-in 01 May 09:30"
    assert {key: len(periods[0]) for key, periods in counters(station.revisions[0]).items()} == {name: 3, "H": 1}
    assert not station.uncovered
    assert name not in counters(station.send("flight_cancelled", "08:00", flight="F"))
    closed = counters(station.revisions[0])[name][0][1]
    assert closed not in counters(station.send("counter_closed", "08:10", counter=closed, since="08:10"))[name][0]


def test_a_full_hall_refuses_the_fewest_departures_and_then_the_smallest():
    flights = [flight("BIG", passengers=90), flight("F", passengers=25), flight("G", passengers=30)]
    given = offblock.Scenario.parse(scenario(flights=[*flights, flight("LATE", "15:00", passengers=90)]))
    for size, refused in (5, []), (4, ["F"]), (3, ["BIG"]), (1, ["BIG", "F", "LATE"]):
        planned = offblock.plan("counters", given, {"check_in_hall": HALL | {"rows": {"A": size}}}, choose=True)
        assert sorted({"BIG", "F", "G", "LATE"} - {entry.flight for entry in planned.result.draft_counters}) == refused
        assert (planned.figures[0].value, planned.status) == (len(refused), "optimal")
