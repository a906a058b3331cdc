"""A station's view as numbered messages.

Nothing is queued for a reader. Each asks for what follows the last message that it has, and one that has fallen too
far behind is given a snapshot. So a slow browser costs no memory and holds nobody up.
"""

import asyncio
import uuid
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ...feeds.parts import compact
from .exceptions import Exceptions, exceptions
from .records import Record
from .view import View

KEPT_UPDATES = 200


class ServerSentEvent(NamedTuple):
    kind: str
    data: bytes
    id: str | None = None

    def encode(self) -> bytes:
        """As a server-sent event. Compact JSON holds no line break."""
        return (f"id: {self.id}\n" if self.id else "").encode() + b"event: %s\ndata: %s\n\n" % (
            self.kind.encode(),
            self.data,
        )


class Channel:
    def __init__(self, view: View) -> None:
        self._stirred = asyncio.Event()
        #: A phone is woken only by what concerns its person, since there are hundreds.
        self._phones: dict[str, asyncio.Event] = {}
        self.show(view)

    def show(self, view: View) -> None:
        """Start again with another view. Its ids are new, so no reader can mistake it for the last."""
        self.view, self._epoch, self._number = view, uuid.uuid4().hex[:8], 0
        self._updates: deque[ServerSentEvent] = deque(maxlen=KEPT_UPDATES)
        #: With the resources' notices, and without.
        self._snapshots: dict[bool, ServerSentEvent] = {}
        self._sheets: dict[str, bytes] = {}
        self._closures = view.records.ramp_closures()
        #: With the message, the minute and the phones for which they were listed.
        self._exceptions: tuple[object, Exceptions] | None = None
        self.stir()

    @property
    def id(self) -> str:
        return f"{self._epoch}-{self._number}"

    def publish(self, update: Record) -> None:
        self._number, self._snapshots = self._number + 1, {}
        self._updates.append(ServerSentEvent("update", compact(update), self.id))
        closures, self._closures = self._closures, self.view.records.ramp_closures()
        is_for_all = closures != self._closures or update.get("removed", {}).get("resources")
        people = list(self._sheets) if is_for_all else self.view.people_in(update)
        for person in people:
            self._sheets.pop(person, None)
        self.stir(people)

    def sheet(self, person: str) -> bytes:
        if person not in self._sheets:
            self._sheets[person] = compact(self.view.sheet(person))
        return self._sheets[person]

    def exceptions(self, now: int, phones: frozenset[str]) -> Exceptions:
        if self._exceptions is None or self._exceptions[0] != (self.id, now, phones):
            self._exceptions = (self.id, now, phones), exceptions(self.view, now, phones)
        return self._exceptions[1]

    def snapshot(self, has_notices: bool = True) -> Record:
        return {"id": self.id, **self.view.snapshot(has_notices)}

    def after(self, last: str | None, has_notices: bool = True) -> list[ServerSentEvent]:
        epoch, _, number = (last or "").partition("-")
        missed = self._number - int(number) if epoch == self._epoch and number.isdecimal() and len(number) < 12 else -1
        if not 0 <= missed <= len(self._updates):
            if has_notices not in self._snapshots:
                self._snapshots[has_notices] = ServerSentEvent("snapshot", compact(self.snapshot(has_notices)), self.id)
            return [self._snapshots[has_notices]]
        return list(self._updates)[len(self._updates) - missed :]

    def stir(self, people: Iterable[str] | None = None) -> None:
        """Wake the desks, and the phones of these people or of everyone."""
        self._stirred.set()
        self._stirred = asyncio.Event()
        for person in list(self._phones) if people is None else people:
            if waiting := self._phones.pop(person, None):
                waiting.set()

    async def wait_for_sheet(self, person: str, shown: bytes, seconds: float) -> None:
        if self._sheets.get(person) is shown:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._phones.setdefault(person, asyncio.Event()).wait()

    async def wait(self, last: str | None, seconds: float) -> None:
        """Until there is something after `last`, or the channel is stirred."""
        if last == self.id:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stirred.wait(), seconds)
