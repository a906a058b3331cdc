"""What must hold on any day. OFFBLOCK_TEST_SEEDS tries more days than the default."""

import os
import random

import pytest
from random_days import RandomDay

from offblock import Options, Scenario, check, parse_event
from offblock.models.day import Impact
from offblock.models.ledger import Ledger
from offblock.models.snapshot import Snapshot
from offblock.optimizers.station.board import Board
from offblock.stream.station import StationPlanner

# On day 358 start times chase each other round a circle of ties.
SEEDS = sorted({358, *range(int(os.environ.get("OFFBLOCK_TEST_SEEDS", "60")))})


def steps(seed, searches=True):
    """The planner after each event. Events arrive a little out of order, as they do on Kafka."""
    day, chance = RandomDay(seed), random.Random(seed)
    scenario, events = Scenario.parse(day.scenario), [parse_event(event) for event in day.events]
    planner, first = StationPlanner.start(scenario, Options(seed=seed, effort=0.05))
    planner.searches, revisions = searches, [first]
    for event in sorted(events, key=lambda event: event.at.timestamp() + chance.randint(0, 1200)):
        revisions += planner.catch_up([event]).revisions
        if planner.window_is_due(planner.now):
            revisions += planner.reoptimise(planner.now)
        yield planner, revisions
    named = {name for revision in revisions for name in revision.events}
    verdict = check(scenario, [event for event in events if event.id in named], revisions, live=True)
    assert verdict.faults == []
    assert verdict.cost == revisions[-1].cost


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_makes_no_plan_that_the_checker_rejects_and_no_cost_drifts(seed, caplog):
    for planner, revisions in steps(seed):
        assert not any(revision.fallback for revision in revisions), caplog.text
        day, ledger = planner.book.day, planner.book.ledger
        recount = Ledger(day)
        recount.update(Impact(set(day.jobs), set(day.roster)))
        assert (recount.jobs, recount.resources) == (ledger.jobs, ledger.resources)
        fresh = Board(day, planner.tuning, Impact())
        # A pin whose time has passed keeps its price on the old board only.
        lapsed = any(pin.start and pin.start < day.now and not day.has_begun(task) for task, pin in day.pins.items())
        if not (lapsed or fresh.changed_rows()):
            assert fresh.cost == planner.board().cost
    assert not caplog.text


@pytest.mark.parametrize("seed", SEEDS)
def test_the_safe_repair_alone_keeps_every_plan_legal(seed):
    *_, (_, revisions) = steps(seed, searches=False)
    assert all(revision.fallback for revision in revisions[1:])


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_snapshot_opens_as_the_same_station(seed):
    for planner, _ in steps(seed):
        book = planner.book
        opened = Snapshot.model_validate_json(Snapshot.of(book).to_json()).open()
        assert opened.ledger.cost() == book.ledger.cost()
        for name in vars(book.day).keys() - {"plan"}:
            assert getattr(opened.day, name) == getattr(book.day, name), name
        assert (opened.day.plan.placements, opened.day.plan.breaks) == (book.day.plan.placements, book.day.plan.breaks)
