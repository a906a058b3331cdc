"""Regulation 261/2004: its scope, the amounts within the Union, and the refund for a lower cabin."""

import pytest
from fleets import Run, at, itinerary, leg, news

PLACES = {
    "HAM": (53.63, 9.99),
    "FRA": (50.03, 8.57),
    "SIN": (1.36, 103.99),
    "HEL": (60.32, 24.96),
    "LPA": (27.93, -15.39),
    "JFK": (40.64, -73.78),
    "LAX": (33.94, -118.41),
}


def fleet(legs, booking, **rules):
    return {
        "station": "FL",
        "timezone": "UTC",
        "start": at("05:00"),
        "types": {"jet": {"cabins": {"economy": 150}}, "wide": {"cabins": {"business": 20, "economy": 150}}},
        "aircraft": [{"id": own["aircraft"], "type": own["aircraft"].partition("-")[0]} for own in legs],
        "legs": legs,
        "itineraries": [booking],
        "airports": {name: {"latitude": north, "longitude": east} for name, (north, east) in PLACES.items()},
        "rules": {"compensation": "eu261", "ferries": False, "relief_flights": False} | rules,
    }


@pytest.mark.parametrize(
    ("route", "rules", "owed"),
    [
        (("HEL", "LPA"), {}, 400),
        (("FRA", "JFK"), {"eu_carrier": False}, 600),
        (("JFK", "FRA"), {}, 600),
        (("JFK", "FRA"), {"eu_carrier": False}, 0),
        (("JFK", "LAX"), {}, 0),
    ],
)
def test_what_four_and_a_half_hours_are_owed(route, rules, owed):
    legs = [leg("X1", route, "08:00", "14:00", "jet", passengers=10)]
    run = Run(fleet(legs, itinerary("G", "X1", 10), **rules)).tell(
        news("flight_delayed", "06:00", flight="X1", minutes=270)
    )
    assert run.last.cost.compensation == 10 * owed
    assert ["does not cover" in own.text for own in run.last.warnings] == [True] * (not owed)


def test_passengers_on_no_itinerary_get_a_warning():
    legs = [leg("X1", ("HAM", "FRA"), "08:00", "09:00", "jet", passengers=100)]
    (warning,) = Run(fleet(legs, itinerary("G", "X1", 10))).last.warnings
    assert ("only for itineraries" in warning.text, warning.subjects) == (True, ["X1"])


@pytest.mark.parametrize(("cabins", "each"), [(["business", "business"], 100 + 46), (["economy", "business"], 0)])
def test_a_downgrade_goes_by_the_cabin_and_the_distance_of_that_leg(cabins, each):
    legs = [
        leg("X1", ("HAM", "FRA"), "08:00", "09:00", "wide-1", passengers=10),
        leg("X2", ("HAM", "FRA"), "09:00", "10:00", "jet", passengers=0),
        leg("X3", ("FRA", "SIN"), "11:00", "23:00", "wide-2", passengers=10),
    ]
    run = Run(fleet(legs, itinerary("G", "X1 X3", 10, cabins=cabins, fare=4000)))
    assert round(run.tell(news("flight_cancelled", "06:00", flight="X1")).last.cost.downgrade / 10) == each


def test_made_up_codes_that_are_real_airports_far_apart_do_not_end_the_cover():
    legs = [leg("X1", ("AAA", "HUB"), "08:00", "09:00", "jet", passengers=10)]
    run = Run(fleet(legs, itinerary("G", "X1", 10))).tell(news("flight_delayed", "06:00", flight="X1", minutes=270))
    assert run.last.cost.compensation == 10 * 250
