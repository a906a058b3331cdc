"""A day replayed in process, as fast as it can be planned."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from ..models.events import Event
from ..models.logbook import Refusal
from ..models.minutes import minute
from ..models.revision import Revision
from .planner import StationPlanner


def play(planner: StationPlanner, events: Iterable[Event]) -> Iterator[Revision | Refusal]:
    """Give a planner the events in the order of their `at`, a minute at a time."""
    ordered = sorted(events, key=lambda event: event.at)
    for _, batch in groupby(ordered, key=lambda event: minute(event.at)):
        answer = planner.catch_up(list(batch))
        yield from answer.refused
        yield from answer.revisions
        if answer.revisions and planner.window_is_due(planner.now):
            yield from planner.reoptimise(planner.now)
