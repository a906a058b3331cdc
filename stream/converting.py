"""Routes airlines' messages to stations in files, as intake does on Kafka."""

from collections.abc import Callable, Iterator, Sequence

from ..models.day import Day
from ..models.errors import InputError
from ..models.events import Event, LegReported
from ..models.logbook import Logbook
from ..models.matching import translate
from ..models.minutes import minute
from ..models.scenario import Scenario


def route(
    reports: Sequence[LegReported], scenarios: Sequence[Scenario], on_problem: Callable[[str], None]
) -> Iterator[Event]:
    """In order of time. With scenarios, as the events of their own flights; with none, as they are."""
    books = [Logbook(Day(scenario)) for scenario in scenarios]
    for report in sorted({report.id: report for report in reports}.values(), key=lambda report: report.at):
        named = [name for name in (report.origin, report.destination, report.diverted_to) if name]
        reasons = [] if books or named else [f"{report.carrier}{report.number} names no station; give --scenario"]
        yield from (report.model_copy(update={"station": name}) for name in ([] if books else named))
        for book in books:
            try:
                events = translate(report, book.day)
            except InputError as error:
                reasons.append(str(error))
            else:
                book.take(events, minute(report.at))  # what a later message changes depends on this one
                yield from events
        if reasons and len(reasons) >= len(books):
            on_problem(reasons[0])
