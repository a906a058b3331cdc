"""The records of one request to a feed's route, and the receipt that says what became of each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from typing_extensions import TypedDict  # which pydantic needs before Python 3.12

from ...engine.timeline.days import day_of_scenario
from ...feeds.parsing import parse_json
from ...feeds.parts import MAX_RECORD_BYTES, cut, position
from ...models.common.errors import InputError
from ...models.common.events import Event
from ...models.factory import parse_scenario
from . import intake, journal
from .journal import ScenarioPart

#: Seconds for which a request waits for its answers, by default and at most. A proxy commonly gives up after 30.
USUAL_WAIT, MAX_WAIT = 25, 600


class Item(NamedTuple):
    """One record of a request. Only a scenario may be too large to go on in one piece."""

    value: bytes
    content: Event | ScenarioPart | intake.Reports | InputError
    #: Of an event or a scenario: the id under which it is answered, and the records that carry it.
    id: str = ""
    parts: Sequence[bytes] = ()


class Delivery(NamedTuple):
    items: list[Item]
    #: When it came, in seconds.
    sent: float
    #: The date of the scenario whose ids it uses.
    day: str | None = None
    #: Its events come from a file, in order of time, so a gap between them is no sign of a wrong `at`.
    is_ordered: bool = False
    wait: int = USUAL_WAIT


class Refused(TypedDict):
    id: str | None
    code: str
    reason: str
    #: Its place in the request, from 0.
    index: int


class Waiting(TypedDict):
    id: str
    reason: str
    index: int


@dataclass
class Receipt:
    accepted: list[str] = field(default_factory=list)
    resent: list[str] = field(default_factory=list)
    refused: list[Refused] = field(default_factory=list)
    #: Those of the accepted that are stored but not answered, and may yet be refused.
    waiting: list[Waiting] = field(default_factory=list)

    def refuse(self, index: int, name: str | None, code: str, reason: str) -> None:
        self.refused.append({"id": name, "code": code, "reason": reason, "index": index})

    def postpone(self, index: int, name: str, reason: str) -> None:
        self.accepted.append(name)
        self.waiting.append({"id": name, "reason": reason, "index": index})


def read_item(value: bytes, received: float) -> Item:
    try:
        content = _large_scenario(value) or intake.read(value, received)
        if isinstance(content, list):
            return Item(value, content)
        if isinstance(content, Event):
            return Item(value, content, content.id, [value])
        part, parts = position(content.fields)
        if parts > 1:
            return Item(value, content, f"part-{part}", [journal.decode(value).encode()])
        return Item(value, content, f"day-{day_of_scenario(parse_scenario(content.fields))}", cut(value))
    except InputError as error:
        return Item(value, error)
    except Exception as error:
        return Item(value, intake.internal_error(error))


def _large_scenario(value: bytes) -> ScenarioPart | None:
    if len(value) > MAX_RECORD_BYTES:
        with suppress(ValueError):  # it is then refused for its size
            fields = parse_json(value.decode())
            if "type" not in fields and isinstance(content := journal.content_of(fields), ScenarioPart):
                return content
    return None
