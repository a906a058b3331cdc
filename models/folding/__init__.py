"""How each event changes a day. An event is applied whole, or refused with nothing changed."""

from .. import events as e
from ..day import Day, Impact
from ..errors import FieldError
from ..minutes import minute
from . import counters, flights, resources, work
from .common import apply, require_new

__all__ = ["counters", "flights", "fold", "resources", "work"]


def fold(day: Day, event: e.Event) -> Impact:
    """Apply an event at the day's `now`, or raise `InputError`."""
    require_new(event, day.scenario.station, day.seen)
    if minute(event.at) < day.retired_before:
        raise FieldError("at", event.at, "the work of that time has been retired; send current events only")
    impact = apply(event, day)
    day.seen[event.id] = day.now
    for name in impact.resources:
        day.keep_breaks_possible(day.roster[name])
    return impact
