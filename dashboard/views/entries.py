"""Events as the feed lists them."""

from ...models.common.events import Event
from ...models.legacy import dashboard_entry
from .records import Record

#: Word of how work is going, which is no decision and no news for a handover.
PROGRESS = {"task_acknowledged", "obligation_answered", "task_started", "task_finished", "task_overrunning"}
_LEFT_OUT = {"station", "dashboard", "scenario", "flights", "tasks", "shifts", "vehicles", "legs", "ready"}


def is_tap(event: Event) -> bool:
    entry = dashboard_entry(event)
    return entry is not None and entry.kind == "tap"


def brief(event: Event) -> Record:
    """An event without the schedule that it may carry."""
    fields = event.model_dump(mode="json", exclude_none=True, exclude=_LEFT_OUT)
    return {name: value.get("id", value) if isinstance(value, dict) else value for name, value in fields.items()}
