"""What is owed to a person: a job to tell, a recall, a call-in, a question about overtime, a closure, or a problem.

Each is one stored record. It ends when it is answered, or when what the person knows is right again, and never because
time has passed. No plan depends on these records. docs/explanation/obligations.md describes them.
"""

from collections.abc import Container
from hashlib import blake2b
from typing import Literal, NamedTuple

from .events import Event, ObligationAnswered, ProblemReported, ProblemResolved, TaskAcknowledged
from .minutes import HOUR, minute

ObligationKind = Literal["job", "recall", "call_in", "overtime", "closure", "problem"]
Reply = Literal["acknowledged", "yes", "no", "reported", "resolved"]

#: Answered records are kept for so long after their work, and looked through once in so many revisions. A call is kept
#: with its shift, since nothing else may show that it was answered.
_KEPT, _SWEEP_EVERY = 4 * HOUR, 50
#: A feed that reports problems and resolves none must not fill the state.
MOST_PROBLEMS = 1_000


class Terms(NamedTuple):
    """What a person is told of a task, a call or a closure."""

    start: int
    end: int
    location: str | None = None
    vehicle: str | None = None


class Answer(NamedTuple):
    reply: Reply
    at: int
    by: str | None


class Problem(NamedTuple):
    what: str
    staff: str | None
    task: str | None
    vehicle: str | None
    remark: str | None
    made_by: str | None


class Obligation(NamedTuple):
    """Stored data."""

    kind: ObligationKind
    #: The shift or crew member that it is for. A problem is for the desk, and has none.
    shift: str | None
    #: The task, the start of the closure, or the event that reported the problem.
    subject: str
    #: The revision that made it. Whatever must be told anew gets another, and so another id.
    revision: int
    at: int
    due: int
    terms: Terms
    #: The terms that the person last accepted, while these differ.
    accepted: Terms | None = None
    answer: Answer | None = None
    #: Of a call or a question: the plan does without them now, and they have yet to hear that.
    is_needless: bool = False
    problem: Problem | None = None
    #: It does without them only because no answer came in time.
    has_lapsed: bool = False

    @property
    def key(self) -> str:
        return key_of(self.kind, self.shift, self.subject)

    @property
    def id(self) -> str:
        return f"{self.key}-{self.revision}"

    @property
    def known(self) -> Terms | None:
        """What the person is sure to have heard."""
        if self.answer is None:
            return self.accepted
        return None if self.kind == "recall" else self.terms


Obligations = dict[str, Obligation]


def key_of(kind: ObligationKind, shift: str | None, subject: str = "") -> str:
    """A job and its recall replace each other."""
    words = f"{'job' if kind == 'recall' else kind}\n{shift or ''}\n{subject}"
    return blake2b(words.encode(errors="replace"), digest_size=8).hexdigest()


def find(obligations: Obligations, name: str) -> Obligation | None:
    """By its id. None if it has been replaced since."""
    found = obligations.get(name.partition("-")[0])
    return found if found and found.id == name else None


class Ledger:
    """Enters in `records` what one revision answers and owes."""

    def __init__(self, records: Obligations, revision: int, now: int) -> None:
        self.records, self.revision, self.now = records, revision, now

    def get(self, kind: ObligationKind, shift: str | None, subject: str = "") -> Obligation | None:
        return self.records.get(key_of(kind, shift, subject))

    def owe(
        self, kind: ObligationKind, shift: str, subject: str, terms: Terms, due: int, accepted: Terms | None = None
    ) -> None:
        owed = Obligation(kind, shift, subject, self.revision, self.now, max(due, self.now), terms, accepted)
        self.records[owed.key] = owed

    def may_have_heard(self, obligation: Obligation) -> bool:
        """From the minute in which it is due, a phone may have shown it or a controller passed it on."""
        return obligation.answer is None and obligation.due <= self.now

    def tell(self, shift: str, task: str, terms: Terms | None, before: Terms | None, notice: int | None) -> None:
        """Owe someone a task's new terms, or with none its recall. `before` is what the plan had given them.

        It is due `notice` minutes before the work, or with none at once.
        """
        old = self.get("job", shift, task)
        known = old.known if old else before
        if terms == known and not (old and self.may_have_heard(old)):
            if old and old.answer is None:
                del self.records[old.key]
            return
        shown = terms or (old.terms if old and self.may_have_heard(old) else known)
        assert shown
        is_urgent = notice is None or (old and self.may_have_heard(old))
        due = self.now if is_urgent else min(shown.start, (known or shown).start) - (notice or 0)
        self.owe("job" if terms else "recall", shift, task, shown, due, known)

    def call(self, kind: ObligationKind, shift: str, terms: Terms, due: int) -> None:
        """Owe a call or a question. While it is open its times follow the plan, and it stays the same one."""
        old = self.get(kind, shift)
        if old is None or old.answer or old.is_needless:
            self.owe(kind, shift, "", terms, due)
        else:
            self.records[old.key] = old._replace(
                terms=terms, due=old.due if old.due <= self.now else max(due, self.now)
            )

    def do_without(self, kind: ObligationKind, shift: str, has_lapsed: bool = False) -> None:
        """The plan no longer needs the answer to a call or a question. Whoever may have heard it must hear that."""
        old = self.get(kind, shift)
        if old is None or old.answer or old.is_needless:
            return
        if self.may_have_heard(old):
            anew = old._replace(revision=self.revision, at=self.now)
            self.records[old.key] = anew._replace(is_needless=True, has_lapsed=has_lapsed)
        else:
            del self.records[old.key]

    def answer(self, obligation: Obligation | None, reply: Reply, event: Event) -> None:
        if obligation is None or obligation.answer:
            return
        answer = Answer(reply, self.time_of(event), event.made_by)
        self.records[obligation.key] = obligation._replace(answer=answer, accepted=None)
        is_cleared_away = isinstance(event, ObligationAnswered) and obligation.terms.end <= answer.at
        call = self.get("call_in", obligation.shift) if obligation.kind == "job" and not is_cleared_away else None
        if call and not call.is_needless:  # whoever has taken a job has heard their call
            self.answer(call, reply, event)

    def time_of(self, event: Event) -> int:
        """When it was said or tapped, which may be before it was sent."""
        return min(minute(getattr(event, "time", None) or getattr(event, "since", None) or event.at), self.now)

    def hear(self, event: Event) -> None:
        """Enter what an event answers or reports, of the kinds that stations and fleets share."""
        if isinstance(event, ObligationAnswered):
            for obligation in filter(None, (find(self.records, name) for name in event.obligations)):
                self.answer(obligation, "resolved" if obligation.problem else "acknowledged", event)
        elif isinstance(event, TaskAcknowledged):
            self._acknowledge(event)
        elif isinstance(event, ProblemResolved):
            self.answer(self.get("problem", None, event.report), "resolved", event)
        elif isinstance(event, ProblemReported):
            self._report(event, event.problem)
        elif event.dashboard and event.dashboard.kind == "tap" and event.type in _TAPPED_PROBLEMS:
            self._report(event, _TAPPED_PROBLEMS[event.type])

    def _acknowledge(self, event: TaskAcknowledged) -> None:
        if event.shift:
            found = [self.get("job", event.shift, event.task)]
        else:
            found = [own for own in self.records.values() if own.subject == event.task]
        for obligation in found:
            is_meant = obligation and obligation.kind == ("recall" if event.recall else "job")
            if obligation and is_meant and event.obligation in (None, obligation.id):
                self.answer(obligation, "acknowledged", event)

    def _report(self, event: Event, what: str) -> None:
        staff, task, vehicle = (getattr(event, name, None) for name in ("staff", "task", "vehicle"))
        problem, time = Problem(what, staff, task, vehicle, event.remark, event.made_by), self.time_of(event)
        owed = Obligation("problem", None, event.id, self.revision, time, time, Terms(time, time), problem=problem)
        self.records[owed.key] = owed

    def hear_own_illness(self, event: Event, shifts: Container[str]) -> None:
        """Whoever has reported ill on their phone knows that their work goes to others."""
        if event.type == "staff_taken_ill" and event.dashboard and event.dashboard.kind == "tap":
            for own in [own for own in self.records.values() if own.shift and own.shift in shifts]:
                if own.kind == "recall" or own.is_needless:
                    self.answer(own, "reported", event)

    def sweep(self, people: Container[str], has_retired: bool) -> None:
        """Forget what has long been answered, and what was owed to a shift that has itself been forgotten."""
        if self.revision % _SWEEP_EVERY and not has_retired:
            return
        problems = sorted((own.at, key) for key, own in self.records.items() if own.problem and not own.answer)
        gone = [key for _, key in problems[:-MOST_PROBLEMS]]
        for key, own in self.records.items():
            is_old = own.answer and own.kind != "call_in" and max(own.answer.at, own.terms.end) + _KEPT < self.now
            if is_old or (own.shift and own.shift not in people):
                gone.append(key)
        for key in gone:
            del self.records[key]


#: What a tap that becomes such an event tells the desk.
_TAPPED_PROBLEMS = {"staff_taken_ill": "taken ill", "vehicle_unavailable": "vehicle broken"}
