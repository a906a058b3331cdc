"""A replay as the dashboard's source, with a clock that its viewers control."""

import asyncio
import time
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from ..models.events import Event
from ..models.fields import Instant, Written
from ..models.logbook import Refusal
from ..models.minutes import minute
from ..stream.tape import Step, Tape
from .channel import Channel
from .history import History
from .picture import Picture
from .records import Record, iso
from .source import Source

#: Further ahead than this many steps, the picture is made anew instead of updated.
_LEAP = 40


class Controls(Written):
    playing: bool | None = None
    #: Times the real pace.
    speed: Annotated[float, Field(gt=0, le=10_000)] | None = None
    time: Instant | None = None


class Playback(Source):
    def __init__(self, tape: Tape, malformed: Sequence[str] = ()) -> None:
        """`malformed` tells of lines that were no events."""
        super().__init__()
        self.options, self._tape, self._malformed = tape.options, tape, malformed
        self._playing, self._speed, self._clock = True, 60.0, float(tape.first_minute)
        #: The steps that the picture shows, and the minute up to which they are all.
        self._shown, self._now = 1, tape.first_minute
        self._moving = asyncio.Lock()
        self._channel = Channel(self._picture_after(1))
        self.channels[self._channel.picture.book.day.scenario.station] = self._channel

    def now(self, station: str) -> int:
        return self._now

    def stale(self, station: str | None) -> str | None:
        return "The replay has failed; the server's log says why." if self._tape.has_failed else None

    def warm_up(self) -> None:
        """The tape has loaded its own."""

    def controls(self) -> Record:
        tape = self._tape
        times = {
            "start": tape.first_minute,
            "end": tape.last_minute,
            "planned": tape.planned_until,
            "time": int(self._clock),
        }
        zone = self._channel.picture.zone
        return {"playing": self._playing, "speed": self._speed} | {name: iso(at, zone) for name, at in times.items()}

    def control(self, controls: Controls) -> None:
        self._playing = self._playing if controls.playing is None else controls.playing
        self._speed = controls.speed or self._speed
        if controls.time:
            self._clock = min(max(minute(controls.time), self._tape.first_minute), self._tape.last_minute)
        self._channel.stir()

    async def submit(self, event: Event) -> None:
        """The rest of the day is planned again from here."""
        async with self._moving:
            self._tape = self._tape.branch(self._shown, self._channel.picture.book, event)
            self._tape.record()

    async def run(self) -> None:
        self._tape.record()
        try:
            while True:
                started = time.monotonic()
                async with self._moving:
                    await self._catch_up()
                await asyncio.sleep(0.05)
                tape = self._tape
                if self._playing and self._clock < tape.planned_until + 1:
                    self._clock = min(self._clock + self._speed * (time.monotonic() - started) / 60, tape.last_minute)
                    self._playing = not (tape.is_complete and self._clock == tape.last_minute)
        finally:
            self._tape.stop()

    async def _catch_up(self) -> None:
        tape, channel = self._tape, self._channel
        now = min(int(self._clock), max(tape.planned_until, self._now))
        wanted = tape.steps_by(now)
        if not self._shown <= wanted <= self._shown + _LEAP:
            channel.show(await asyncio.to_thread(self._picture_after, wanted))
            self._shown = wanted
        for step in tape.steps[self._shown : wanted]:
            picture, self._shown = channel.picture, self._shown + 1
            if isinstance(step.result, Refusal):
                channel.publish(picture.update([_reject(picture.history, step.result)]))
            else:
                channel.publish(picture.enter(step.events, step.result))
            await asyncio.sleep(0)
        if now != self._now:
            self._now = now
            channel.stir()

    def _picture_after(self, count: int) -> Picture:
        steps, (marked, book) = self._tape.steps[:count], self._tape.mark_before(count)
        book, history = book.copy(), History()
        for reason in self._malformed:
            history.reject(None, None, reason)
        for index, step in enumerate(steps):
            _remember(history, step)
            if index >= marked and not isinstance(step.result, Refusal):
                book.follow(step.events, step.result)
        return Picture(book, history)


def _remember(history: History, step: Step) -> None:
    if isinstance(step.result, Refusal):
        _reject(history, step.result)
    else:
        history.add(step.events, step.result)


def _reject(history: History, refusal: Refusal) -> Record:
    return history.reject(refusal.event.at.isoformat(), refusal.event, refusal.reason)
