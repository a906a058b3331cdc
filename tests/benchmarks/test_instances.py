"""The adapters for published instances, on cases of our own; and their verifier on published solutions, if here."""

import json

import pytest
from paths import NOT_SHARED, SHARED

from benchmarks.instances import home_care, shift_minimisation, synchronised
from benchmarks.instances.search import Invalid, earliest_starts

PUBLISHED = SHARED / "data/benchmarks/skilled-sync-routing"


def test_home_care_counts_distance_and_each_lateness():
    """Both carers travel 10 each way. The first service is 5 late; the second, 20 later, is 25 late."""
    needs = [{"service": "a"}, {"service": "b"}]
    link = {"type": "sequential", "distance": [20, 30]}
    data = {
        "patients": [{"time_window": [0, 5], "required_caregivers": needs, "synchronization": link}],
        "services": [{"id": name, "default_duration": 14} for name in "ab"],
        "caregivers": [{"abilities": [name]} for name in "ab"],
        "distances": [[0, 10], [10, 0]],
    }
    assert home_care.solve(json.dumps(data), 0.1, 0) == (round((40 + 30 + 25) / 3, 3), None)


def test_synchronised_visits_need_two_routes():
    text = """param NO_Staff = 2; param NO_Visits = 2; param T_MAX = 90; set Visit_Demands[1] := 2;
    param : a b :=\n0 0 90\n1 10 20\n2 15 30\n3 0 90\n; param Duration [*] := 1 5 2 6;
    param TimeMatrix [*,*,1]\n: 0 1 2 3 :=\n0 0 4 6 0\n1 4 0 1 4\n2 6 1 0 6\n;"""
    assert synchronised.solve(text, 0.1, 0) == ((8 + 12) * 9 / 90, None)


def test_shift_minimisation_takes_intervals_as_half_open():
    text = "# ours\nType = 1\nJobs = 3\n0 10\n10 20\n5 15\nQualifications = 3\n1: 0\n2: 0 1\n2: 1 2\n"
    assert shift_minimisation.solve(text, 1, 0) == (2, 2)


def test_the_verifier_refuses_a_missed_visit_and_a_deadlock():
    with pytest.raises(Invalid, match="once"):
        earliest_starts([[0]], [0, 0], [])
    with pytest.raises(Invalid, match="wait for each other"):
        earliest_starts([[0, 1]], [0, 0], [(0, 1, 5), (1, 0, 0)])


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason=NOT_SHARED)
def test_the_verifier_gives_a_best_known_solution_its_published_cost():
    data = json.loads((PUBLISHED / "InstanzCPLEX_HCSRP_50_2.json").read_text())
    routes = json.loads(next(PUBLISHED.glob("sol-*_50_2-*")).read_text())["routes"]
    stops = {route["caregiver_id"]: route.get("locations", []) for route in routes}
    plan = [[(stop["patient"], stop["service"]) for stop in stops.get(carer["id"], [])] for carer in data["caregivers"]]
    visits = {
        (patient["id"], need["service"]): (place, need["duration"])
        for place, patient in enumerate(data["patients"], 1)
        for need in patient["required_caregivers"]
    }
    assert home_care.objective(data, visits, plan) == pytest.approx(569.388)
