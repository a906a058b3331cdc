"""The repair of last resort. It needs nothing of the search, and only ever takes work out."""

from ...models.logbook import Entry, Logbook, News
from ...models.plan import Amendment


def safe_repair(book: Logbook, news: News) -> Entry:
    """Amend the plan by uncovering tasks and bringing breaks forward until the checker finds no fault."""
    day, amendment = book.day, Amendment()
    while True:
        entry = book.amend(news, amendment)
        day.amend(entry.replaced)
        if not entry.faults:
            return book.amend(news, amendment)
        before = Amendment(dict(amendment.placements), dict(amendment.breaks), dict(amendment.counters))
        for fault in entry.faults:
            if fault.rule == "counters" and day.hall:
                amendment.counters[fault.subject] = day.plan.counters[fault.subject].ended(day.hall.period, day.now)
            elif fault.subject in day.tasks and not day.has_begun(fault.subject):
                amendment.placements[fault.subject] = None
            if fault.subject in day.roster:
                for group in day.break_groups(day.roster[fault.subject]):
                    owed = [dict(day.breaks_owed(mate)) for mate in group]
                    for mate in group:
                        taken = dict(day.breaks_taken(mate))
                        for rule in (rule for rule in mate.breaks if rule not in taken):
                            start = max(starts[rule] for starts in owed) if rule in owed[0] else None
                            amendment.breaks[mate.id, rule.number] = start
        if amendment == before:
            raise RuntimeError(f"no legal plan is left: {entry.faults[0]}")
