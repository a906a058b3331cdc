"""The plan that goes out when the search has failed: legs wait where waiting helps, and are given up where not."""

from ...models.fleet.checker import check, reach
from ...models.fleet.day import Recovery
from ...models.fleet.logbook import FleetBook, FleetEntry
from ...models.logbook import News
from ...models.plan import Amendment


def safe_repair(book: FleetBook, news: News) -> FleetEntry:
    """It uses the checker alone, so it ends legal whatever is wrong with the search."""
    day, published, scope = book.day, Amendment(), reach(book.day, news.impact, Amendment())
    while faults := check(day, scope, Amendment()):
        # A leg's fault may be cured by mending an earlier one, so each resource's first goes first.
        changes, busy = Amendment(), set[str]()
        for fault in sorted(faults, key=lambda fault: day.plan.placements[fault.leg].start):
            leg, old = day.legs[fault.leg], day.plan.placements[fault.leg]
            if busy.isdisjoint(old.holders):
                start = max(fault.wait, old.start, day.now)
                is_in_time = start <= day.last(leg)
                changes.placements[leg.id] = old._replace(start=start, end=start + leg.block) if is_in_time else None
            busy.update(old.holders)
        replaced = day.amend(changes)
        published.placements = replaced.placements | published.placements
        scope = reach(day, scope, replaced)
        scope.jobs |= {fault.leg for fault in faults}
    mended = {name: day.plan.placements.get(name) for name in published.placements}
    day.amend(published)
    return book.amend(news, Recovery(mended, []))
