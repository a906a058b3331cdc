"""Intake: from the input topics to the journal, or to the rejections, at least once."""

import asyncio
import logging
from collections import defaultdict, deque
from typing import Any

from ...feeds.parts import MAX_RECORD_BYTES
from ...models.common.errors import InputError
from ...models.common.revision import Rejection, Source
from ..core import intake, journal, metrics
from . import journal_topic
from .clients import KafkaError, Outgoing, Producer, Record
from .directory import DirectoryReader
from .settings import KafkaSettings
from .topics import Layout
from .transport import Place

log = logging.getLogger("offblock.intake")


class Intake:
    def __init__(self, producer: Producer, settings: KafkaSettings, layout: Layout) -> None:
        self._layout = layout
        self._producer, self._topics, self._directory = producer, settings.topics, DirectoryReader(settings)
        self._unconfirmed: defaultdict[Place, deque[tuple[int, asyncio.Future[Any]]]] = defaultdict(deque)
        self._confirmed: dict[Place, int] = {}

    async def take(self, record: Record, sent: float) -> None:
        source = Source(topic=record.topic, partition=record.partition, offset=record.offset)
        waiting = self._unconfirmed[record.topic, record.partition]  # before any wait, in which `forget` may come
        try:
            if (size := len(record.value or b"")) > self._layout.largest_record and size <= MAX_RECORD_BYTES:
                limit = f"the journal's max.message.bytes leaves room for {self._layout.largest_record:,}"
                raise InputError(f"the record has {size:,} bytes, and {limit}; send it in smaller parts, or raise that")
            about = {"order": journal_topic.order_of(record), "day": journal_topic.day_of(record)}
            origin = journal.Origin.parse(
                {"source": source, "sent": sent, "topic_id": self._layout.ids.get(record.topic), **about}
            )
            routed, refusal = await self._route(record, sent)
            outgoing = [
                journal_topic.to_record(
                    self._topics.journal, self._layout.spread, station, value, origin.model_copy(update={"item": item})
                )
                for item, (station, value) in enumerate(routed)
            ]
            outgoing += [self._reject(record, source, refusal)] if refusal else []
        except InputError as error:
            outgoing = [self._reject(record, source, error)]
        except (KafkaError, TimeoutError):  # no fault of the record's
            raise
        except Exception as error:
            outgoing = [self._reject(record, source, intake.internal_error(error))]
        waiting.append((record.offset, asyncio.gather(*[await self._producer.send(entry) for entry in outgoing])))

    async def _route(self, record: Record, sent: float) -> tuple[list[tuple[str, bytes | None]], InputError | None]:
        """Our own JSON goes to its station as it is. An airline's message goes, as events, to each that it concerns."""
        content = intake.read(record.value, sent)
        if not isinstance(content, list):
            return [(content.station, record.value)], None
        reports = (await self._directory.current()).route(content)
        return [(report.station, intake.as_record(report)) for report in reports], reports.refusal()

    def _reject(self, record: Record, source: Source, error: InputError) -> Outgoing:
        rejection = intake.reject(record.value, source, error)
        key = rejection.station.encode() if rejection.station else None
        return Outgoing(self._topics.rejected, key, rejection.to_json().encode())

    async def report_loss(self, place: Place, offset: int, text: str) -> None:
        """Input that is gone before it was read is reported where producers look: among the rejections."""
        source = Source(topic=place[0], partition=place[1], offset=offset)
        metrics.INPUT_LOSSES.labels(place[0]).inc()
        log.error("input is lost: %s", text, extra={"source": str(source)})
        rejection = Rejection(source=source, reason=f"input is lost: {text}", code="input_lost")
        await (await self._producer.send(Outgoing(self._topics.rejected, None, rejection.to_json().encode())))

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
