"""What a station's recent revisions have done: the feed, the messages that have gone out, and the decisions."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import count
from statistics import median

from ...models.common.events import Event, ObligationAnswered, ProblemResolved, SourcePolled, TaskAcknowledged
from ...models.common.revision import Alert, Assignment, Proposal, Revision
from ...models.legacy import dashboard_entry
from .decisions import Decisions
from .entries import PROGRESS, brief, is_tap
from .records import Record

#: The entries kept of the feed, of each resource's notices, and of resolved problems.
FEED, NOTICES, _RESOLVED = 1_000, 12, 2_000
#: So many notes on the input are shown, each for so long.
_NOTES, _SHOWN = 20, timedelta(minutes=30)
_ANSWERS = "task_acknowledged", "obligation_answered"


class History:
    def __init__(self) -> None:
        self.feed: deque[Record] = deque(maxlen=FEED)
        #: The entries of the feed that are neither routine reports nor reviews, for a handover.
        self.happenings: deque[Record] = deque(maxlen=2 * FEED)
        self.notices: dict[str, deque[Record]] = {}
        #: Taps that were sent on, and then refused. No store has them, since a refused event changes nothing.
        self.refused_taps: dict[str, Record] = {}
        #: The last word of each list that is polled.
        self.sources: dict[str, SourcePolled] = {}
        self.decisions = Decisions()
        #: Whether anyone has reported progress. Until then, silence is no exception.
        self.hears_from_the_ramp = False
        #: Whether people acknowledge their work through another system than this dashboard.
        self.is_acknowledged_elsewhere = False
        self.latest: Revision | None = None
        #: When the first revision that it knows of was made, unless that is the first plan.
        self._begins_at: str | None = None
        #: The resources whose notices the latest revision has changed.
        self.noticed: set[str] = set()
        self.proposals: list[Proposal] = []
        #: The notes on the input, each with its revision, which is the only one to give it.
        self._notes: deque[tuple[Revision, Alert]] = deque(maxlen=_NOTES)
        #: The latest `at` of an accepted event.
        self.news_at: datetime | None = None
        self._repairs: deque[float] = deque(maxlen=200)
        self._numbers = count()
        self._published: dict[str, Assignment] = {}
        #: After a restart, a rejection is read later than the event that has resolved it.
        self._resolved: deque[str] = deque(maxlen=_RESOLVED)

    @property
    def known_since(self) -> str | None:
        """The time before which `happenings` may lack something."""
        return self.happenings[0]["at"] if len(self.happenings) == self.happenings.maxlen else self._begins_at

    def earlier_notes(self) -> list[Alert]:
        """Those that are still shown, so that a controller has time to read them."""
        latest = self.latest
        return [own for given, own in self._notes if latest and given is not latest and latest.at < given.at + _SHOWN]

    def recall(self, events: Sequence[Event], revision: Revision, dispatches: bool) -> list[Record]:
        """As `add`, for a revision whose events `decisions` has not taken."""
        self.decisions.recall(events)
        return self.add(events, revision, dispatches)

    def add(self, events: Sequence[Event], revision: Revision, dispatches: bool) -> list[Record]:
        """Returns the new entries of the feed. Telling people in due course, and their answers, make none."""
        before, self.latest = self.latest, revision
        if before is None and revision.mode != "initial":
            self._begins_at = revision.at.isoformat()
        self.news_at = max(filter(None, [self.news_at, *(event.at for event in events)]), default=None)
        answers = {
            event.id for event in events if isinstance(event, TaskAcknowledged | ObligationAnswered | SourcePolled)
        }
        causes: list[str | None] = [name for name in revision.events[-FEED:] if name not in answers]
        is_routine = (dispatches or bool(answers)) and revision.revision > 0 and not causes
        proposed = {proposal.id: proposal.text for proposal in self.proposals}
        if revision.mode == "repair" and not is_routine:
            self._repairs.append(revision.elapsed_ms)
        elif revision.mode != "repair":
            self.proposals = revision.proposals
        self._notes.extend((revision, alert) for alert in revision.warnings if alert.kind == "input")
        self.noticed = {change.resource for change in revision.changes}
        for event in events:
            self._hear(event)
        self._tell(revision)
        if is_routine and all(change.change == "added" for change in revision.changes):
            return []

        caused: dict[str | None, list[tuple[str, str]]] = {}
        for change in revision.changes:
            for cause in (None, *change.because):
                caused.setdefault(cause, []).append((change.task, change.resource))
        extra = revision.cost.total - before.cost.total if before and before.cost and revision.cost else None
        known = {event.id: event for event in events}
        entries = [
            self._note(
                at=revision.at.isoformat(),
                **(_about(known[cause], proposed) if cause in known else {"event": cause and {"id": cause}}),
                revision=revision.revision,
                mode=revision.mode,
                tasks=sorted({task for task, _ in caused.get(cause, ())})[:200],
                told=len({resource for _, resource in caused.get(cause, ())}),
                drafts=sum(own.status == "draft" for own in revision.assignments),
                extra_cost=extra,
            )
            for cause in causes or [None]
        ]
        self.happenings += (e for e in entries if e["event"] and e["event"].get("type") not in PROGRESS)
        return entries

    def _hear(self, event: Event) -> None:
        self.hears_from_the_ramp |= event.type in PROGRESS and (event.type not in _ANSWERS or is_tap(event))
        if isinstance(event, TaskAcknowledged):
            self.is_acknowledged_elsewhere |= not (event.dashboard or is_tap(event))
        elif isinstance(event, SourcePolled):
            self.sources[event.source] = event
        elif isinstance(event, ProblemResolved):
            self.refused_taps.pop(event.report, None)
            self._resolved.append(event.report)

    def _tell(self, revision: Revision) -> None:
        changed = {change.task for change in revision.changes}
        current = {own.task: own for own in revision.assignments if own.status != "draft" or own.task in changed}
        for change in revision.changes:
            notice: Record = {"at": revision.at.isoformat(), "revision": revision.revision, "task": change.task}
            # Someone who is taken off a task knows it by the time and place that it had.
            notice |= _when_and_where((self._published if change.change == "removed" else current).get(change.task))
            was = _when_and_where(self._published.get(change.task)) if change.change == "moved" else None
            notice |= {"change": change.change, "before": was or None}
            self.notices.setdefault(change.resource, deque(maxlen=NOTICES)).append(notice)
        self._published |= current
        for name in revision.retired:
            self._published.pop(name, None)
        for name in revision.retired_shifts:
            self.notices.pop(name, None)

    def reject(self, at: str | None, event: Event | None, reason: str, code: str, record: str | None = None) -> Record:
        is_report = event and is_tap(event) and event.type not in _ANSWERS
        if event and is_report and code != "resent" and event.id not in self._resolved:
            # The phone was told that it had been sent, so it must not be lost.
            about = {"staff": event.made_by, "task": getattr(event, "task", None), "remark": reason, "since": at}
            problem = f"{event.type.replace('_', ' ')}, refused"
            self.refused_taps[event.id] = {"id": event.id, "problem": problem, **about}
        return self._note(at=at, event=event and brief(event), rejected=reason, code=code, record=record)

    def _note(self, **fields: object) -> Record:
        self.feed.append({"number": next(self._numbers), **fields})
        return self.feed[-1]

    def repair_ms(self) -> Record:
        return {"repair_ms": round(median(self._repairs), 1) if self._repairs else None}


def _about(event: Event, proposed: dict[str, str]) -> Record:
    """An entry's `event`, the decision that it belongs to or `undoes`, and the words of a proposal that it answers."""
    about: Record = {"event": brief(event)}
    if (entry := dashboard_entry(event)) and entry.decision:
        about["undoes" if entry.kind == "undo" else "decision"] = entry.decision
    if (proposal := getattr(event, "proposal", None)) in proposed:
        about["proposed"] = proposed[proposal]
    return about


def _when_and_where(own: Assignment | None) -> Record:
    return {"start": own.start.isoformat(), "end": own.end.isoformat(), "location": own.location} if own else {}
