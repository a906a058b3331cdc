"""Airlines' messages, each read as reports on legs: IATA Type B, and AIDX."""

import hashlib
from collections.abc import Callable
from datetime import datetime

from ...models.common.errors import InputError
from ...models.common.events import LegReported
from . import aidx, typeb


def is_message(text: str) -> bool:
    bare = text.lstrip()
    return bare.startswith("<") or (not bare.startswith(("{", "[")) and typeb.has_type(bare))


def read_messages(
    text: str, received: datetime, is_known: bool = True, on_error: Callable[[InputError], None] | None = None
) -> list[LegReported]:
    """Reports whose `station` is still to be set. Dates with no month are the nearest to when the text was `received`.

    If that is only a guess, a report is dated by the last thing that it says has happened. A part that is not
    understood goes to `on_error`. Without that, it raises.
    """
    on_error = on_error or _raise
    is_xml = text.lstrip().startswith("<")
    legs = aidx.read(text, received, on_error) if is_xml else typeb.read(text, received, is_known, on_error)
    reports, latest = [], dict[object, tuple[str, str]]()
    for fields in legs:
        given = {name: value for name, value in fields.items() if value}
        # A message that is sent twice has one id. One that is true again after another has a new one.
        leg, said = [given.get(name) for name in ("carrier", "number", "date", "origin")], repr(sorted(given.items()))
        before, name = latest.get(repr(leg), ("", ""))
        name = name if said == before else "msg-" + hashlib.sha256((name + said).encode()).hexdigest()[:16]
        latest[repr(leg)] = said, name
        try:
            reports.append(LegReported.parse({"id": name, "station": "-", "type": "leg_reported", **given}))
        except InputError as error:
            on_error(error)
    return reports


def _raise(error: InputError) -> None:
    raise error
