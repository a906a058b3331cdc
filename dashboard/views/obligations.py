"""The store's obligations as the routes give them, and by whom they are for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...models.common.obligations import Obligation, Obligations, Terms
from .answers import ObligationRecord, TermsRecord
from .records import iso


class ObligationIndex:
    """Follows a store's obligations, so that no reader has to look through them all."""

    def __init__(self) -> None:
        self._seen: Obligations = {}
        self.open: Obligations = {}
        self._open_by_shift: defaultdict[str | None, Obligations] = defaultdict(dict)

    def refresh(self, current: Obligations) -> set[str]:
        """Returns the shifts whose obligations have changed."""
        seen, self._seen = self._seen, dict(current)
        changed = [(key, own) for key, own in current.items() if seen.pop(key, None) is not own]
        for key, own in (*seen.items(), *changed):
            self.open.pop(key, None)
            self._open_by_shift[own.shift].pop(key, None)
        for key, own in changed:
            if own.answer is None:
                self.open[key] = self._open_by_shift[own.shift][key] = own
        return {own.shift for _, own in (*seen.items(), *changed) if own.shift}

    def open_to(self, shifts: Iterable[str]) -> Iterator[Obligation]:
        return (own for shift in shifts for own in self._open_by_shift.get(shift, {}).values())


def terms_record(terms: Terms, zone: str) -> TermsRecord:
    start, end = iso(terms.start, zone), iso(terms.end, zone)
    return {"start": start, "end": end, "location": terms.location, "vehicle": terms.vehicle}


def obligation_record(own: Obligation, zone: str) -> ObligationRecord:
    answer = own.answer
    return {
        "id": own.id,
        "kind": own.kind,
        "shift": own.shift,
        "task": own.subject if own.kind in ("job", "recall") else own.problem and own.problem.task,
        "at": iso(own.at, zone),
        "due": iso(own.due, zone),
        **terms_record(own.terms, zone),
        "accepted": terms_record(own.accepted, zone) if own.accepted else None,
        "answer": {"reply": answer.reply, "at": iso(answer.at, zone), "by": answer.by} if answer else None,
        "needless": own.is_needless,
        "lapsed": own.has_lapsed,
        "problem": own.problem and own.problem.what,
    }
