"""Input before it is journalled: what a record is, and what is said of one that is of no use."""

import logging
from datetime import UTC, datetime

from ...feeds.messages import is_message, read_messages
from ...feeds.parsing import parse_json
from ...models.common.errors import InputError
from ...models.common.events import Event, LegReported
from ...models.common.revision import Rejection, Source
from . import journal, metrics
from .journal import ScenarioPart

log = logging.getLogger("offblock.intake")

#: The bytes at the start of a record that show what it is.
_START = 20_000
MAX_LEGS = 1_000


class Reports(list[LegReported]):
    """Those in one record of airlines' messages. A part that cannot be used never loses the others."""

    def __init__(self) -> None:
        super().__init__()
        self.problems: list[InputError] = []

    def refusal(self) -> InputError | None:
        """Of the parts that are left out. Raises it if that is all of them."""
        if not self.problems:
            return None
        first, more = self.problems[0], len(self.problems) - 1
        text = str(first) + f" (and {more:,} more)" * bool(more)
        if not self:
            raise InputError(text, code=first.code)
        return InputError(f"{text}; the other parts of the record are taken", code=first.code)


def read(value: bytes | None, sent: float) -> Event | ScenarioPart | Reports:
    """Our own JSON, or the reports in an airline's message, which are still to be routed."""
    if is_message((value or b"")[:_START].decode("utf-8-sig", "replace")):
        reports, received = Reports(), datetime.fromtimestamp(int(sent), UTC)
        reports += read_messages(journal.decode(value), received, on_error=reports.problems.append)
        if len(reports) > MAX_LEGS:
            raise InputError(f"it reports on {len(reports):,} legs; send at most {MAX_LEGS:,} in one record")
        reports.refusal()
        return reports
    return journal.parse(journal.decode(value))


def as_record(report: LegReported) -> bytes:
    return report.model_dump_json(exclude_defaults=True).encode()


def internal_error(error: Exception) -> InputError:
    """One record must not stop the others, whatever it does to the code."""
    log.error("a record could not be read", exc_info=error)
    return InputError(f"internal error ({type(error).__name__}); please report it", code="internal")


def names_in(value: bytes | None) -> tuple[str | None, str | None]:
    """The station and the id that a bad record seems to have."""
    try:
        fields = parse_json((value or b"")[:_START].decode(errors="replace"))
    except InputError:
        fields = None
    names = (fields.get(name) if isinstance(fields, dict) else None for name in ("station", "id"))
    station, event = (name[:200] if isinstance(name, str) else None for name in names)
    return station, event


def reject(value: bytes | None, source: Source, error: InputError) -> Rejection:
    """It is counted and logged too."""
    text = (value or b"")[:_START].decode(errors="replace")
    if not text.lstrip("\ufeff \t\r\n").startswith(("{", "[")):
        # Further down, a teletype may name passengers. A PSM that lacks its flight does so at once.
        lines = text.strip().splitlines()
        text = "\n".join(lines[:1] if "PSM" in "".join(lines[:1]).upper() else lines[:2])
    station, event = names_in(value)
    metrics.REJECTIONS.labels("intake").inc()
    log.info("rejected: %s", error, extra={"source": str(source)})
    return Rejection(source=source, reason=str(error), code=error.code, station=station, event=event, record=text[:500])
