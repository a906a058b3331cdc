"""How each event changes a day. An event is applied whole, or refused with nothing changed."""

from .. import events as e
from ..day import Day, Impact
from ..errors import FieldError
from ..minutes import minute
from . import counters, flights, resources, work
from .common import apply

__all__ = ["counters", "flights", "fold", "resources", "work"]


def fold(day: Day, event: e.Event) -> Impact:
    """Apply an event at the day's `now`, or raise `InputError`."""
    if event.station != day.scenario.station:
        raise FieldError("station", event.station, f"this is {day.scenario.station}; send it to its own station")
    if event.id in day.seen:
        raise FieldError("id", event.id, "an event with this id was accepted before, so this one changes nothing")
    if minute(event.at) < day.retired_before:
        raise FieldError("at", event.at, "the work of that time has been retired; send current events only")
    impact = apply(event, day)
    day.seen[event.id] = day.now
    for name in impact.resources:
        day.keep_breaks_possible(day.roster[name])
    return impact
