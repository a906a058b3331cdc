"""A station's picture as numbered messages.

Nothing is queued for a reader. Each asks for what follows the last message that it has, and one that has fallen too
far behind is given a snapshot. So a slow browser costs no memory and holds nobody up.
"""

import asyncio
import uuid
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from ..feeds.parts import compact
from .picture import Picture
from .records import Record

KEPT_UPDATES = 200


class Message(NamedTuple):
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
    def __init__(self, picture: Picture) -> None:
        self._stirred = asyncio.Event()
        self.show(picture)

    def show(self, picture: Picture) -> None:
        """Start again with another picture. Its ids are new, so no reader can mistake it for the last."""
        self.picture, self._epoch, self._number = picture, uuid.uuid4().hex[:8], 0
        self._updates: deque[Message] = deque(maxlen=KEPT_UPDATES)
        self._snapshot: Message | None = None
        self.stir()

    @property
    def id(self) -> str:
        return f"{self._epoch}-{self._number}"

    def publish(self, update: Record) -> None:
        self._number, self._snapshot = self._number + 1, None
        self._updates.append(Message("update", compact(update), self.id))
        self.stir()

    def snapshot(self) -> Message:
        self._snapshot = self._snapshot or Message(
            "snapshot", compact({"id": self.id, **self.picture.snapshot()}), self.id
        )
        return self._snapshot

    def after(self, last: str | None) -> list[Message]:
        epoch, _, number = (last or "").partition("-")
        missed = self._number - int(number) if epoch == self._epoch and number.isdecimal() and len(number) < 12 else -1
        if not 0 <= missed <= len(self._updates):
            return [self.snapshot()]
        return list(self._updates)[len(self._updates) - missed :]

    def stir(self) -> None:
        self._stirred.set()
        self._stirred = asyncio.Event()

    async def wait(self, last: str | None, seconds: float) -> None:
        """Until there is something after `last`, or the channel is stirred."""
        if last == self.id:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stirred.wait(), seconds)
