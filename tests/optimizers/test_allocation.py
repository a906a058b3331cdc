"""Berths, spells and stands, against optima that were found by trying everything."""

import json
import random
import re
import tomllib
from importlib.resources import files
from itertools import product

import pytest
from paths import NOT_SHARED, ROOT, SHARED
from tiny import iso

import offblock
from benchmarks.instances import berths as published
from offblock.engine.pipeline import ALLOCATIONS
from offblock.feeds.export import write_workbook
from offblock.feeds.tables.allocation import read_port, read_stands
from offblock.models.allocation import checker
from offblock.models.allocation.berths import Berth, BerthRules, Port
from offblock.models.allocation.spells import SpellRules, WindDay
from offblock.models.allocation.stands import Apron, StandRules

EXAMPLE, DATA = ROOT / "docs" / "example" / "allocation", SHARED / "data" / "benchmarks"
needs_data = pytest.mark.skipif(not DATA.exists(), reason=NOT_SHARED)


def port(cranes, ships):
    return {
        "cranes": [
            dict(zip(("id", "rate", "first_section", "last_section"), (n, *c), strict=False))
            for n, c in enumerate(cranes)
        ],
        "ships": [dict(zip(("id", "length", "arrival", "load"), (n, *s), strict=True)) for n, s in enumerate(ships)],
    }


B1 = port([(10,)] * 3, [(3, 0, 40), (3, 0, 20), (4, 1, 60)])
B2 = port([(30, 1, 2), (10, 1, 5), (20, 5, 5)], [(3, 0, 80), (2, 0, 60), (3, 1, 50)])
B2_FREE = port([(30,), (10,), (20,)], [(3, 0, 80), (2, 0, 60), (3, 1, 50)])


@pytest.mark.parametrize("step", ALLOCATIONS)
def test_the_printed_rules_are_the_defaults(step):
    model = ALLOCATIONS[step][1]
    assert model.parse(tomllib.loads((files("offblock.feeds") / "defaults" / f"{step}.toml").read_text())) == model()


@pytest.mark.parametrize(("given", "sections", "optimum"), [(B1, 6, 8), (B2, 5, 9), (B2_FREE, 5, 7)])
@pytest.mark.parametrize("seconds", [0, 10])
def test_berths_reach_and_prove_the_optimum(given, sections, optimum, seconds):
    planned = offblock.plan("berths", given, sections=sections, seconds=seconds)
    assert (planned.figures[0].value, planned.status) == (optimum, "optimal")


@pytest.mark.parametrize(
    ("ship", "change", "rule"),
    [
        (2, {"start": 0, "end": 2}, "arrival"),
        (1, {"first_section": 5, "last_section": 6}, "sections"),
        (1, {"first_section": 3, "last_section": 4}, "reach"),
        (1, {"first_section": 3, "last_section": 4}, "overlap"),
        (1, {"first_crane": "1", "end": 2}, "crossing"),
        (0, {"end": 1}, "stay"),
    ],
)
def test_the_checker_of_berths_finds_each_fault(ship, change, rule):
    rows = ("0", 1, 3, "0", "1", 0, 2), ("1", 4, 5, "2", "2", 0, 3), ("2", 1, 3, "0", "0", 2, 4)
    plan, rules = [Berth(**dict(zip(Berth.model_fields, row, strict=True))) for row in rows], BerthRules(sections=5)
    assert not list(checker.berth_faults(Port.parse(B2), rules, plan))
    plan[ship] = plan[ship].revised(**change)
    assert rule in [fault.partition(":")[0] for fault in checker.berth_faults(Port.parse(B2), rules, plan)]


def test_a_ship_that_cannot_lie_anywhere_names_the_rules():
    with pytest.raises(offblock.Impossible, match=r"the length of 2 \(4\); sections \(3\)"):
        offblock.plan("berths", B1, sections=3)
    with pytest.raises(offblock.Impossible, match="the sections that cranes reach"):
        offblock.plan("berths", port([(10, 9, 9)], [(2, 0, 10)]), sections=5)


@needs_data
def test_a_published_plan_of_berths_passes_and_is_matched():
    path = DATA / "berths" / "instance_Gen_Meisel2009_10m_20_1.dat"
    given, rules = published.read(path.read_text())
    rows = (
        [*map(int, re.findall(r"\d+", line))] for line in path.with_suffix(".dat_solution.txt").read_text().splitlines()
    )
    plan = [
        Berth(
            ship=n,
            first_section=at,
            last_section=at + length - 1,
            first_crane=run[0],
            last_crane=run[-1],
            start=a,
            end=b,
        )
        for n, length, at, a, b, _, *run in filter(None, rows)
    ]
    assert not list(checker.berth_faults(Port.parse(given), BerthRules.parse(rules), plan))
    assert checker.berth_cost(Port.parse(given), BerthRules.parse(rules), plan) == 16_800
    assert published.solve(path.read_text(), 60, 0) == (16_800, 16_800)


def wind(forecast, loads):
    return {
        "forecast": [{"period": n, "power": power} for n, power in enumerate(forecast)],
        "units": [{"id": n, "load": load} for n, load in enumerate(loads)],
    }


W2_RULES = {
    "grid_price": 1,
    "shortfall": [{"width": 2, "rate": 3}, {"rate": 8}],
    "surplus": [{"width": 1, "rate": 2}, {"rate": 0}],
}


@pytest.mark.parametrize(
    ("day", "rules", "optima"),
    [
        (wind([2, 5, 6, 1, 4, 7], [2, 3]), {}, [54, 48, 45, 39]),
        (wind([0, 3, 7, 8, 2, 6], [3, 4]), W2_RULES, [141, 127, 125, 118]),
    ],
)
def test_spells_reach_the_optimum(day, rules, optima):
    plans = [offblock.plan("spells", day, rules, capacity=8, max_spells=most) for most in (1, 2, 3, 4)]
    assert [(plan.figures[0].value, plan.status) for plan in plans] == [(cost, "optimal") for cost in optima]
    best = plans[-1].result
    for plan, stricter, rule in (
        (best, {"max_spells": 3}, "max_spells"),
        (best, {"capacity": 4}, "capacity"),
        ([best[0].revised(promise=0), *best[1:]], {}, "promise"),
    ):
        assert next(checker.spell_faults(WindDay.parse(day), SpellRules.parse(stricter), plan)).startswith(rule)


def random_apron(seed):
    rng, turns = random.Random(seed), []
    for n in range(6):
        hour, size, kind = rng.randint(6, 10), rng.choice(["narrow", "wide"]), rng.choice(["domestic", "international"])
        times = {"arrival": f"{hour:02}:00", "departure": f"{hour + rng.randint(0, 2):02}:{rng.choice([40, 55])}"}
        turns.append({"id": n, "size": size, "arrival_kind": kind, **times})
    stands = [
        {"id": "A", "excludes": ["B"] * (seed % 2), "excludes_size": "wide" if seed % 4 == 1 else None},
        {"id": "B", "sizes": ["narrow"] * (seed % 3 > 0)},
        {"id": "C", "arrival_kinds": ["domestic"] * (seed % 3 > 1), "buffer": 30 if seed > 6 else None},
    ]
    turns[0] |= {"stand": "C"} if seed % 5 == 4 else {}
    return iso({"turns": turns, "stands": stands})


@pytest.mark.parametrize("seed", range(10))
def test_stands_are_the_best_that_the_checker_allows(seed):
    apron, planned = Apron.parse(random_apron(seed)), offblock.plan("stands", random_apron(seed))
    options = [[entry.revised(stand=name) for name in (None, *"ABC")] for entry in planned.result]
    counts = (
        (sum(not entry.stand for entry in plan), len({entry.stand for entry in plan} - {None}), n, plan)
        for n, plan in enumerate(product(*options))
    )
    best = next(found for found in sorted(counts) if not any(checker.stand_faults(apron, StandRules(), found[-1])))
    assert (*(figure.value for figure in planned.figures[:2]), planned.status) == (*best[:2], "optimal")


def test_stands_may_be_shared_out_for_the_longest_gaps_and_listed_remote_ones_may_run_out():
    turns = [{"id": n, "arrival": f"{8 + n:02}:00", "departure": f"{8 + n:02}:45"} for n in range(3)]
    given = iso({"turns": turns, "stands": [{"id": "A"}, {"id": "B"}]})
    plans = (offblock.plan("stands", given, fewest_stands=wish).result for wish in (True, False))
    assert ["".join(entry.stand for entry in plan) for plan in plans] == ["AAA", "ABA"]
    with pytest.raises(offblock.Impossible, match="one aircraft at a time on R, 20 minutes apart"):
        offblock.plan("stands", given | {"stands": [{"id": "R", "remote": True}]}, buffer=20)


@needs_data
def test_stands_reach_the_optimum_of_pudong(offblock):
    tables = (DATA / "gates-pudong-2018" / name for name in ("turns.csv", "gates.csv"))
    done = json.loads(offblock("plan", "stands", *tables, "--date=2018-01-20", "--buffer=45", "--json").stdout)
    assert [figure["value"] for figure in done["figures"].values()] == [47, 65, 256]
    assert done["status"] == "optimal"


def test_tables_may_be_the_sheets_of_one_workbook(tmp_path):
    sheets = {
        name: [row.split(",") for row in (EXAMPLE / f"{name}.csv").read_text().split()] for name in ("cranes", "ships")
    }
    with (path := tmp_path / "port.xlsx").open("wb") as file:
        write_workbook(file, sheets)
    assert read_port(path, path, None) == read_port(EXAMPLE / "ships.csv", EXAMPLE / "cranes.csv", None)


@pytest.mark.parametrize(
    ("row", "said"),
    [("A2,huge,D", 'row 3: column "max_size" is "huge"'), ("A1,wide,D", "row 2 has it too"), ("A2,,X", "write D")],
)
def test_a_bad_stand_is_refused_with_its_row(tmp_path, row, said):
    (path := tmp_path / "stands.csv").write_text(f"stand,max_size,kinds\nA1,wide,DI\n{row}\n")
    with pytest.raises(offblock.InputError, match=said):
        read_stands(path)


@pytest.mark.slow
def test_import_gives_flights_the_stands_that_take_them(offblock, tmp_path):
    (tmp_path / "stands.csv").write_text("stand,max_size,kinds\nD1,narrow,D\nI1,narrow,I\nW1,wide,DI\n")
    (tmp_path / "flights.csv").write_text(
        "flight,date,departure,destination,aircraft\n"
        "XX1,2025-05-01,10:00,LHR,B777\nXX2,2025-05-01,10:05,MEX,A320\nXX3,2025-05-01,10:10,BOS,A320\n"
    )
    offblock("import", tmp_path, "--station=ATL", "--out", tmp_path / "day")
    flights = json.loads((tmp_path / "day" / "scenario.json").read_text())["flights"]
    assert [flight["stand"] for flight in flights] == ["W1", "I1", "D1"]
