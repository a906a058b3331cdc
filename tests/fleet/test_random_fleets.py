"""Random days with every kind of event. OFFBLOCK_TEST_DAYS sets how many."""

import json
import os

import pytest
from fleets import Run, news, random_day

from offblock.models.books import from_snapshot, to_snapshot
from offblock.models.day import Impact
from offblock.models.fleet.ledger import FleetLedger
from offblock.models.minutes import minute
from offblock.stream.planners import planner_for

DAYS = int(os.environ.get("OFFBLOCK_TEST_DAYS", "12"))


def recounted(book):
    ledger = FleetLedger(book.day)
    ledger.totals.update(book.ledger.charges())
    ledger.update(Impact(set(book.day.legs), set(book.day.away)))
    return ledger.cost()


@pytest.mark.parametrize("seed", range(DAYS))
def test_every_plan_is_legal_priced_as_a_recount_and_survives_a_restart(seed):
    fleet, events = random_day(seed)
    run = Run(fleet, effort=0.05, seed=seed)
    for number, event in enumerate(events):
        run.tell(event, audit=False)
        for proposal in run.last.proposals[:1]:
            kind = "proposal_accepted" if number % 3 else "proposal_refused"
            run.tell(news(kind, 0, proposal=proposal.id) | {"at": event["at"]}, audit=False)
        assert recounted(run.planner.book) == run.last.cost
        if number % 10 == 9:
            book = from_snapshot(json.loads(to_snapshot(run.planner.book)))
            run.planner, run.day = planner_for(book, run.planner.options), book.day
    run.tell()
    assert all(r.bound <= r.cost.total for r in run.revisions if r.bound and not r.ferries)
    assert minute(run.last.at) > minute(run.fleet.start)


@pytest.mark.parametrize("seed", range(DAYS // 2))
def test_the_safe_repair_alone_keeps_every_rule(seed):
    fleet, events = random_day(seed)
    run = Run(fleet, policy="dispatcher")
    run.planner.searches = False
    assert run.tell(*events, fallback=True).last.fallback
