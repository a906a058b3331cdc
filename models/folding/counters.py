"""Events about check-in counters."""

from .. import events as e
from ..counters import layout
from ..day import Day, Impact
from ..errors import unknown
from ..minutes import cut_short, minute, span
from .common import apply


@apply.register
def _close_or_reopen(event: e.CounterClosed | e.CounterReopened, day: Day) -> Impact:
    names = [name for name in layout(day.hall) if name] if day.hall else []
    if event.counter not in names:
        raise unknown("counter", event.counter, "counter", names)
    spans = day.closed_counters.get(event.counter, [])
    if isinstance(event, e.CounterClosed):
        spans = [*spans, span(event.since, event.until)]
    else:
        spans = cut_short(spans, minute(event.time or event.at))
    day.closed_counters[event.counter] = sorted(
        {(since, until) for since, until in spans if until > max(since, day.now)}
    )
    return Impact()
