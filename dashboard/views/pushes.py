"""What a person's phone rings for, in the few words of a lock screen."""

from typing import NamedTuple

from ...models.common.obligations import Obligation
from .view import View

#: The minutes for which news rings even if its work is over, as an all-clear does.
_FRESH = 15
_MOST_URGENT_FIRST = "closure", "recall", "call_in", "overtime", "job"


class Push(NamedTuple):
    title: str
    body: str
    #: The ids of all that it stands for.
    obligations: set[str]
    #: It rings again and again until it is answered.
    repeats: bool


def push_for(view: View, person: str, now: int) -> Push | None:
    """Of the most urgent of all that is due to them. What is over by now waits until they open their page."""
    owed = view.obligations.open_to(view.records.shifts(person))
    due = [own for own in owed if own.due <= now < max(own.terms.end, own.due + _FRESH)]
    if not due:
        return None
    first = min(due, key=lambda own: (_MOST_URGENT_FIRST.index(own.kind), own.terms.start))
    title, body = _in_words(view, first, now)
    more = f" There {'is 1 more message' if len(due) == 2 else f'are {len(due) - 1} more messages'}." * (len(due) > 1)
    return Push(title, body + more, {own.id for own in due}, first.kind == "closure" and first.terms.end > now)


def _in_words(view: View, own: Obligation, now: int) -> tuple[str, str]:
    start, end = map(view.store.state.clock, own.terms[:2])
    if own.has_lapsed:
        return "No answer", "The plan does not count on you now. If you can still do it, tell the desk."
    if own.is_needless:
        return "Not needed", f"The plan does without {'your overtime' if own.kind == 'overtime' else 'calling you in'}."
    if own.kind == "closure" and own.terms.end <= max(now, own.terms.start):
        return "Ramp open", "The closure is over."
    if own.kind == "closure":
        return "Ramp closed", f"From {start} until {end}. Stop outdoor work and take shelter."
    if own.kind in ("call_in", "overtime"):
        return (
            ("Call-in", f"Can you come in by {start}?")
            if own.kind == "call_in"
            else ("Overtime", f"Can you stay until {end}?")
        )
    job = view.tables["jobs"].get(view.records.job_of(own.subject), {}).get("name", "A job")
    title = "Job taken back" if own.kind == "recall" else "Job changed" if own.accepted else "New job"
    return title, f"{job} at {own.terms.location}, {start}."
