"""What one duty manager tells the next."""

from collections.abc import Container, Iterator

from ...models.common.minutes import HOUR
from ...models.common.obligations import key_of
from .exceptions import exceptions
from .obligations import obligation_record
from .records import Record, iso, minute_of
from .view import View

#: Calls that are further ahead rest on drafts, and mostly change.
_CALLS_AHEAD = 3 * HOUR


def handover(view: View, now: int, hours: int, phones: Container[str]) -> Record:
    """What is open and what comes, what has happened in the last `hours`, and who is on overtime, called or away."""
    since, until, summary, zone = now - hours * HOUR, now + hours * HOUR, view.summary(), view.zone
    resources = list(view.tables["resources"].values())
    shifts = [r for r in resources if r["kind"] == "shift" and max(minute_of(r["end"]), minute_of(r["back"])) >= since]
    jobs = sorted(
        (job for job in view.tables["jobs"].values() if job.get("held_by") and not job["cancelled"]), key=_time
    )
    coming = sorted((own for own in view.obligations.open.values() if own.due > now), key=lambda own: own.due)
    pinned = (task for task in view.tables["tasks"].values() if task["pin"] or task["forbidden"])
    away = {
        (resource.get("staff", resource["id"]), period["start"]): _person(resource) | period
        for resource in resources
        for period in resource["away"]
        if minute_of(period["start"]) <= until and (not period["end"] or minute_of(period["end"]) > now)
    }
    known_since = view.history.known_since
    return {
        "station": view.store.state.scenario.station,
        "timezone": zone,
        "since": iso(since, zone),
        "now": iso(now, zone),
        "figures": summary["figures"],
        "happened": [entry for entry in view.history.happenings if minute_of(entry["at"]) >= since],
        "known_since": known_since if minute_of(known_since) > since else None,
        "open": {
            **{name: summary[name] for name in ("uncovered", "conflicts", "warnings", "proposals")},
            "exceptions": exceptions(view, now, phones, None).listed,
            "closures": [c for c in summary["closures"] if not c["end"] or minute_of(c["end"]) > now],
            "held": [job for job in jobs if not _is_over(job, now) and _time(job) <= until],
        },
        "coming": [
            obligation_record(own, zone) for own in coming if own.kind == "call_in" and own.due <= now + _CALLS_AHEAD
        ],
        "delayed": [job for job in jobs if _is_over(job, now) and _time(job) + job["delay"] >= since],
        "pinned": [task for task in pinned if not task["end"] or minute_of(task["end"]) > now],
        "overtime": [
            own for shift in shifts if shift["called"] or not shift["standby"] for own in _overtime(view, shift, now)
        ],
        "called": [_called(view, shift) for shift in shifts if shift["called"]],
        "away": list(away.values()),
    }


def _time(job: Record) -> int:
    return minute_of(job.get("departure") or job.get("arrival"))


def _is_over(job: Record, now: int) -> bool:
    """One with uncovered work has no time at which it is ready, and stays open until it is known to have left."""
    return bool(job.get("off_blocks") or (job["ready"] and minute_of(job["ready"]) < now))


def _person(resource: Record) -> Record:
    return {"id": resource["id"], "staff": resource.get("staff")}


def _overtime(view: View, shift: Record, now: int) -> Iterator[Record]:
    """`back` is after the work that they know of. What a draft adds to that may never come, and is `expected_back`."""
    end = shift.get("rostered_end") or shift["end"]
    back = iso(view.records.back_after_told_work(shift["id"]), view.zone)
    is_over = minute_of(back) > minute_of(end)
    if is_over or (minute_of(shift["back"]) > minute_of(end) and minute_of(end) <= now + HOUR):
        yield _person(shift) | {"end": end, "back": back if is_over else end, "expected_back": shift["back"]}


def _called(view: View, shift: Record) -> Record:
    call = view.store.state.obligations.get(key_of("call_in", shift["id"]))
    at = iso(call.answer.at, view.zone) if call and call.answer else shift["call_at"]
    return _person(shift) | {"start": shift["start"], "end": shift["end"], "call_at": at}
