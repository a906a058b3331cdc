"""Where the ramp is not known to be doing what the plan says: the controllers' list of exceptions.

Most are obligations that are due and have no answer. The rest is work of which no word has come.
"""

from collections import Counter
from collections.abc import Container, Iterator
from typing import NamedTuple

from ...models.common.obligations import Obligation
from ...models.station.expectations import approach
from ...models.station.state import StationState
from .obligations import terms_record
from .records import Record, iso
from .view import View

#: The minutes that people get to answer a message, and to report a start or an end.
_GRACE = 3
#: The minutes after which missing word of a task is of no more use, since the day has moved on.
_LAPSE = 30
#: A status lists no more than so many, since it is sent each second. A handover lists all.
LISTED = 100


class Exceptions(NamedTuple):
    listed: list[Record]
    #: How many more there are.
    unlisted: int
    #: The obligations that are due and open, by kind.
    owed: dict[str, int]


def exceptions(view: View, now: int, phones: Container[str], most: int | None = LISTED) -> Exceptions:
    """Problems come first, then what can still be put right by its time, and then the past, the latest first.

    `phones` has the people who have a link.
    """
    state, due = view.store.state, [own for own in view.obligations.open.values() if own.due <= now]
    if isinstance(state, StationState) and state.rules.reports:
        silent = list(_awaited(state, now))
    else:
        silent = list(_unreported(view, now)) if view.history.hears_from_the_ramp else []
    # That a task has not started is the graver news. On the desk it stands for the answers that phones owe for it.
    unstarted = {entry["task"] for entry in silent if entry["kind"] == "not_started" and most}
    groups = [
        group
        for group in _grouped(view, [own for own in due if own.shift], now, phones)
        if group.by_radio or group.members[0].kind != "job" or group.members[0].subject not in unstarted
    ]
    groups.sort(key=lambda group: _urgency(group, now))
    problems = [_problem(own, view.zone) for own in sorted((own for own in due if own.problem), key=lambda own: own.at)]
    problems += ({"kind": "problem", **tap} for tap in view.history.refused_taps.values())
    silent = [entry | {"since": iso(entry["since"], view.zone)} for entry in sorted(silent, key=_since_and_task)]
    listed = [*problems, *silent][:most]
    listed += (_unanswered(view, group) for group in groups[: most and most - len(listed)])
    unlisted = len(problems) + len(silent) + len(groups) - len(listed)
    return Exceptions(listed, unlisted, Counter(own.kind for own in due))


def _since_and_task(entry: Record) -> tuple[int, str]:
    return entry["since"], entry["task"]


def _problem(own: Obligation, zone: str) -> Record:
    assert own.problem
    about = own.problem._asdict()
    return {"kind": "problem", "id": own.subject, "problem": about.pop("what"), "since": iso(own.at, zone), **about}


class _Group(NamedTuple):
    """The obligations that one call can answer, since all of them say the same."""

    members: list[Obligation]
    since: int
    #: The shifts that have no phone.
    by_radio: list[str]


def _grouped(view: View, obligations: list[Obligation], now: int, phones: Container[str]) -> Iterator[_Group]:
    resources, is_told_elsewhere = view.tables["resources"], view.history.is_acknowledged_elsewhere
    groups: dict[object, _Group] = {}
    for own in obligations:
        assert own.shift
        has_phone = resources[own.shift]["staff"] in phones or (is_told_elsewhere and own.kind in ("job", "recall"))
        since = own.due
        if has_phone and own.kind == "job":
            since = min(own.due + _GRACE, max(own.due + 1, own.terms.start - _GRACE))
        if since <= now:
            group = groups.setdefault(
                (own.kind, own.subject or own.shift, own.terms, own.accepted), _Group([], since, [])
            )
            group.members.append(own)
            group.by_radio.extend([own.shift] * (not has_phone))
    yield from groups.values()


def _urgency(group: _Group, now: int) -> tuple[bool, bool, int, str]:
    first = group.members[0]
    is_past = max(first.terms.end, first.at + _LAPSE * (first.kind == "recall")) <= now
    return is_past, first.kind == "job", -first.terms.end if is_past else first.terms.start, first.subject


def _unanswered(view: View, group: _Group) -> Record:
    members, zone = sorted(group.members, key=lambda own: own.shift or ""), view.zone
    first = members[0]
    entry: Record = {"kind": first.kind, "task": None, "since": iso(group.since, zone)}
    if first.kind in ("job", "recall"):
        change = "removed" if first.kind == "recall" else "moved" if first.accepted else "added"
        entry |= {"kind": "not_acknowledged", "task": first.subject, "change": change}
    return {
        **entry,
        **terms_record(first.terms, zone),
        "accepted": terms_record(first.accepted, zone) if first.accepted else None,
        "shifts": [own.shift for own in members],
        "obligations": [own.id for own in members],
        "needless": first.is_needless,
        "lapsed": first.has_lapsed,
        "by_radio": sorted(group.by_radio),
    }


def _awaited(state: StationState, now: int) -> Iterator[Record]:
    """Under `rules.reports` a task is late only once its people could have started it."""
    ways = ((task, approach(state, task)) for task in state.awaiting_start)
    due = {task: ("not_started", way.soonest) for task, way in ways if way}
    due |= {task: ("overrunning", end) for task, end in state.awaiting_end.items()}
    for task, (kind, time) in due.items():
        if now >= time + _GRACE:
            shifts = [shift for _, shift in state.plan.placements[task].staff]
            entry = {"kind": kind, "task": task, "shifts": shifts, "since": time + _GRACE}
            yield entry | ({"end": iso(time, state.scenario.timezone)} if kind == "overrunning" else {})


def _unreported(view: View, now: int) -> Iterator[Record]:
    if view.store.kind != "station":
        return
    plan, tasks = view.store.state.plan, view.tables["tasks"]
    for name, placement in plan.placements.items():
        if placement.start > now - _GRACE or placement.end < now - _LAPSE or not placement.staff:
            continue
        task, shifts = tasks[name], [shift for _, shift in placement.staff]
        if task["report"] == "finished":
            continue
        later = (other for shift in shifts for other, p in plan.route(shift) if p.start > placement.start)
        if any(tasks[other]["reported"] for other in later):  # they have gone on to other work
            continue
        kind, due = ("overrunning", placement.end) if task["reported"] else ("not_started", placement.start)
        if task["report"] == "overrunning":
            due = min(due, placement.start + task["minutes"] - _GRACE)
        if now >= due + _GRACE and (task["reported"] or now <= due + _LAPSE):
            yield {"kind": kind, "task": name, "shifts": shifts, "since": due + _GRACE}
