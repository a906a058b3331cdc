"""Intake: from the input topics to the journal, or to the rejections, at least once."""

import asyncio
import logging
from collections import defaultdict, deque
from typing import Any

from ...feeds.text import parse_json
from ...models.errors import InputError
from ...models.revision import Rejection, Source
from . import journal, metrics
from .clients import Outgoing, Producer, Record
from .settings import Topics
from .transport import Place

log = logging.getLogger("offblock.intake")


class Intake:
    def __init__(self, producer: Producer, topics: Topics) -> None:
        self._producer, self._topics = producer, topics
        self._unconfirmed: defaultdict[Place, deque[tuple[int, asyncio.Future[Any]]]] = defaultdict(deque)
        self._confirmed: dict[Place, int] = {}

    async def take(self, record: Record, sent: float) -> None:
        source = Source(topic=record.topic, partition=record.partition, offset=record.offset)
        try:
            station = journal.parse(journal.decode(record.value)).station
            origin = journal.Origin(source=source, sent=sent, order=journal.order_of(record))
            outgoing = journal.to_record(self._topics.journal, station, record.value, origin)
        except InputError as error:
            outgoing = self._reject(record, source, str(error))
        except Exception as error:  # one record must not stop the topic
            log.exception("a record could not be read", extra={"source": str(source)})
            outgoing = self._reject(record, source, f"internal error ({type(error).__name__}); please report it")
        waiting = self._unconfirmed[record.topic, record.partition]  # before the wait, in which `forget` may come
        waiting.append((record.offset, await self._producer.send(outgoing)))

    def _reject(self, record: Record, source: Source, reason: str) -> Outgoing:
        text = (record.value or b"")[:20_000].decode(errors="replace")
        try:
            fields = parse_json(text)
        except InputError:
            fields = None
        names = (fields.get(name) if isinstance(fields, dict) else None for name in ("station", "id"))
        station, event = (name[:200] if isinstance(name, str) else None for name in names)
        rejection = Rejection(source=source, reason=reason, station=station, event=event, record=text[:500])
        metrics.REJECTIONS.labels("intake").inc()
        log.info("rejected: %s", reason, extra={"source": str(source)})
        return Outgoing(self._topics.rejected, station.encode() if station else None, rejection.to_json().encode())

    def confirmed(self) -> dict[Place, int]:
        """For each input partition, the last offset up to which the broker has all. Raises if a send failed."""
        for place, waiting in self._unconfirmed.items():
            while waiting and waiting[0][1].done():
                offset, sent = waiting.popleft()
                sent.result()
                self._confirmed[place] = offset
        return dict(self._confirmed)

    async def flush(self) -> None:
        await asyncio.gather(*(sent for waiting in self._unconfirmed.values() for _, sent in waiting))

    def forget(self) -> None:
        """After a rebalance, reading starts again from the committed offsets."""
        self._unconfirmed, self._confirmed = defaultdict(deque), {}
