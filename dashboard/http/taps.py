"""What a tap on a phone means, as an event."""

from hashlib import sha256
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from ...models.common.errors import FieldError
from ...models.common.events import MAX_ANSWERS
from ...models.common.fields import Closed, Instant, Name
from ...models.common.minutes import DAY, minute
from ...models.common.obligations import Obligation, key_of
from ...models.station.consent import ANSWERS
from ...models.station.state import StationState
from ..views.records import Record, iso, minute_of
from ..views.view import View

Action = Literal[
    "acknowledge",
    "acknowledge_recall",
    "start",
    "finish",
    "running_late",
    "ill",
    "vehicle_broken",
    "aircraft_missing",
    "yes",
    "no",
    "understood",
    "unsent",
]
#: The minutes by which a start may be earlier than the plan allows. One that is earlier still is likely a slip.
_EARLY = 30
_SEEN, _ANSWERED = "The desk can see that.", "The desk has your answer."
_WORDS = {"start": "started", "finish": "finished", "running_late": "running late", "vehicle_broken": "vehicle broken"}


class Tap(Closed):
    #: Made by the phone, so that a tap which is sent twice counts once.
    id: Name
    action: Action
    task: Name | None = None
    #: When it was tapped, by the station's clock. By default, now.
    time: Instant | None = None
    #: The task as the phone showed it, since the plan may have changed before the tap arrives.
    start: Instant | None = None
    location: Name | None = None
    vehicle: Name | None = None
    #: Whether they had tapped Start, which may not have reached the plan yet.
    started: bool = False
    #: For a yes or a no: the time in the question, as the phone showed it.
    asked: Instant | None = None
    #: The ids of the obligations that it answers, as the phone showed them.
    obligations: Annotated[list[Name], Field(max_length=MAX_ANSWERS)] = []
    #: For `unsent`: the taps that the phone's last holder has left on it.
    remark: Annotated[str, Field(max_length=2_000)] | None = None
    #: By how much they are running late.
    minutes: Annotated[int, Field(ge=1, le=240)] = 5

    def minute(self, now: int) -> int:
        return min(minute(self.time), now) if self.time else now  # a phone's clock may be ahead

    def event_id(self, person: str) -> str:
        return "tap-" + sha256(f"{person}\n{self.id}".encode(errors="replace")).hexdigest()[:20]


class Meaning(NamedTuple):
    """The outcome, a sentence for the person, and the event to send without its `id`, `station` and `at`."""

    outcome: Literal["accepted", "repeated", "outdated", "referred"]
    text: str
    event: Record | None = None


def interpret(tap: Tap, person: str, view: View, now: int) -> Meaning:
    """Raises `InputError` for a tap on work that the person was never told of."""
    if (time := tap.minute(now)) < now - DAY:
        raise FieldError("time", tap.time, "it is more than a day ago; tell the desk yourself")
    if tap.action in _OF_NO_TASK:
        return _OF_NO_TASK[tap.action](tap, person, view, time)
    if tap.task is None:
        raise FieldError("task", None, f"name the task to which {tap.action} refers")
    shifts, task = view.records.shifts(person), view.tables["tasks"].get(tap.task)
    holder = next((name for _, name in task["team"] if name in shifts), None) if task else None
    owed = next(filter(None, (view.obligation(name, tap.task) for name in reversed(shifts))), None)
    if owed and owed.kind == "recall" and tap.action == "acknowledge_recall":
        return _acknowledge(tap, owed.shift, owed, view, time)
    if task is None or holder is None or task.get("status") == "draft":
        is_told = owed or any(own["task"] == tap.task for name in shifts for own in view.history.notices.get(name, ()))
        if not is_told:
            raise FieldError("task", tap.task, f"{person} has not been told of such a task")
        if tap.action.startswith("acknowledge"):
            return Meaning("outdated", "That job has been taken back since.")
        return refer(tap, person, view, time, "it had been taken back")
    if tap.action.startswith("acknowledge"):
        return _outdated(tap, task, view) or _acknowledge(tap, holder, view.obligation(holder, tap.task), view, time)
    if view.store.kind == "fleet":
        return refer(tap, person, view, time, "a leg's times come from operations control")
    return _report(tap, person, task, view, time, now)


def refer(tap: Tap, person: str, view: View, time: int, why: str) -> Meaning:
    """A report that the plan cannot take may still be true, so the desk gets it."""
    what = _WORDS.get(tap.action, tap.action.replace("_", " "))
    event = _problem(f"{what} at {view.store.state.clock(time)}", person, view, time)
    text = f"The plan could not take “{what}”: {why}. The desk has been told."
    return Meaning("referred", text, event | {"remark": why[:2000], "task": tap.task})


def _problem(what: str, person: str, view: View, time: int) -> Record:
    return {"type": "problem_reported", "problem": what, "staff": person, "time": iso(time, view.zone)}


def _ill(tap: Tap, person: str, view: View, time: int) -> Meaning:
    event = {"type": "staff_taken_ill", "staff": person, "since": iso(time, view.zone)}
    return Meaning("accepted", "The desk knows. Your work goes to others.", event)


def _understood(tap: Tap, person: str, view: View, time: int) -> Meaning:
    """A question needs a yes or a no, for as long as the plan waits for one."""
    owed = view.obligations.open_to(view.records.shifts(person))
    told = {own.id for own in owed if own.is_needless or own.kind not in ("call_in", "overtime")}
    if not (own := [name for name in tap.obligations if name in told]):
        return Meaning("outdated", "That has been answered, or has changed since.")
    return Meaning("accepted", _SEEN, {"type": "obligation_answered", "obligations": own, "time": iso(time, view.zone)})


def _unsent(tap: Tap, person: str, view: View, time: int) -> Meaning:
    event = _problem("taps were left unsent on a phone", person, view, time) | {"remark": tap.remark}
    return Meaning("referred", "The last holder's taps could not be sent as theirs. The desk has been told.", event)


def _answer(tap: Tap, person: str, view: View, time: int) -> Meaning:
    """A yes holds only for the hours that the person saw. It counts if the question was open when it was tapped."""
    is_yes, keys = tap.action == "yes", {name.partition("-")[0] for name in tap.obligations}
    for shift in view.records.shifts(person):
        for kind in "call_in", "overtime":
            asked = view.store.state.obligations.get(key_of(kind, shift))
            if (
                asked is None
                or asked.answer
                or (keys and asked.key not in keys)
                or (asked.is_needless and time >= asked.at)
            ):
                continue
            if view.store.kind == "fleet":
                answered = {"type": "obligation_answered", "obligations": [asked.id], "time": iso(time, view.zone)}
                away = {"since": iso(time, view.zone), "until": iso(max(asked.terms.end, time + 1), view.zone)}
                absent = {"type": "staff_absent", "staff": person, "remark": "Cannot come in"} | away
                return Meaning("accepted", _ANSWERED, answered if is_yes else absent)
            hours = asked.terms.end if kind == "overtime" else asked.terms.start
            if tap.asked is None or minute(tap.asked) == hours or (keys and kind == "call_in"):
                event = {"type": ANSWERS[kind][is_yes], "shift": shift, "date": view.tables["resources"][shift]["date"]}
                until = {"until": iso(hours, view.zone)} if is_yes and kind == "overtime" else {}
                return Meaning("accepted", _ANSWERED, event | until | {"time": iso(time, view.zone)})
    late = _problem(f"said {tap.action} after the question had closed", person, view, time)
    return Meaning("referred", "That question is closed. The desk has been told of your answer.", late)


_OF_NO_TASK = {"ill": _ill, "understood": _understood, "unsent": _unsent, "yes": _answer, "no": _answer}


def _outdated(tap: Tap, task: Record, view: View) -> Meaning | None:
    """If what the phone showed of a job that is theirs no longer holds."""
    start = minute_of(task.get("told_start", task["start"]))
    if tap.action == "acknowledge_recall":
        return Meaning("outdated", "That job has been given to you again since.")
    if tap.start and minute(tap.start) != start and not task["reported"]:
        return Meaning("outdated", f"That job has moved to {view.store.state.clock(start)} since.")
    if tap.location not in (None, task["location"]):
        return Meaning("outdated", f"That job has moved to {task['location']} since.")
    return None


def _acknowledge(tap: Tap, shift: str | None, owed: Obligation | None, view: View, time: int) -> Meaning:
    if owed and owed.answer:
        return Meaning("repeated", "You have acknowledged that already.")
    if owed and tap.obligations and owed.id not in tap.obligations:
        return Meaning("outdated", "That job has changed since.")
    event: Record = {"type": "task_acknowledged", "task": tap.task, "shift": shift, "time": iso(time, view.zone)}
    event["obligation"] = owed and owed.id
    if tap.action == "acknowledge_recall":
        return Meaning("accepted", _SEEN, event | {"recall": True})
    task = view.tables["tasks"][tap.task or ""]
    return Meaning("accepted", _SEEN, event | {"start": task.get("told_start", task["start"])})


def _report(tap: Tap, person: str, task: Record, view: View, time: int, now: int) -> Meaning:
    state = view.store.state
    assert isinstance(state, StationState)
    clock, start, end = state.clock, minute_of(task["start"]), minute_of(task["end"])
    about = {"task": task["id"]}

    def at(minutes: int) -> str | None:
        return iso(minutes, view.zone)

    if tap.action == "aircraft_missing":
        problem = _problem("aircraft not here", person, view, time)
        return Meaning("accepted", "The desk has been told. Wait at the stand.", problem | about)
    if tap.action == "vehicle_broken":
        if tap.vehicle not in (None, task["vehicle"]):
            if (known := state.roster.get(tap.vehicle)) and any(a <= now < b for a, b in known.away):
                return Meaning("repeated", f"{tap.vehicle} is out of service already.")
            return refer(tap, person, view, time, f"{tap.vehicle} is no longer that job's vehicle")
        if not task["vehicle"]:
            return refer(tap, person, view, time, "the job has no vehicle")
        broken = {"type": "vehicle_unavailable", "vehicle": task["vehicle"], "since": at(time)}
        return Meaning("accepted", f"{task['vehicle']} is taken out of service.", broken | about)
    if tap.action == "finish" and task["id"] in state.jobs[state.tasks[task["id"]].job].broken_off:
        return refer(tap, person, view, time, f"it was broken off at {clock(end)}, and the rest is planned again")
    # The first of a team to report speaks for it.
    if task["report"] == "finished":
        return Meaning("repeated", f"It was reported finished at {clock(end)}.")
    if tap.action == "finish":
        finished = {"type": "task_finished", "time": at(max(time, start) if task["reported"] else time)}
        return Meaning("accepted", f"Finished at {clock(time)}.", finished | about)
    if tap.action == "start":
        if task["reported"]:
            return Meaning("repeated", f"It was reported started at {clock(start)}.")
        if time < (earliest := min(start, state.tasks[task["id"]].earliest)) - _EARLY:
            return refer(tap, person, view, time, f"it cannot begin before {clock(earliest)}")
        return Meaning("accepted", f"Started at {clock(time)}.", {"type": "task_started", "time": at(time)} | about)
    is_started = task["reported"] or tap.started
    until = max(end if is_started else start, time) + tap.minutes
    if until <= now:
        return Meaning("outdated", f"{clock(until)} has passed since.")
    if is_started:
        overrun = {"type": "task_overrunning", "until": at(until)}
        return Meaning("accepted", f"It is now planned to end at {clock(until)}.", overrun | about)
    # From the planned start at the latest, so that the task is not presumed to have begun.
    away = {"type": "staff_absent", "staff": person, "since": at(min(start, now)), "until": at(until)}
    return Meaning("accepted", f"You are not expected before {clock(until)}.", away | {"remark": "Running late"})
