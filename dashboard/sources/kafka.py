"""Kafka as the dashboard's source."""

import asyncio
import json
import logging
import time
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ...feeds.parts import MAX_RECORD_BYTES, compact
from ...models.common.errors import InputError
from ...models.common.events import Event
from ...stream.core import intake
from ...stream.core.errors import ServiceError
from ...stream.core.feeding import Delivery, Receipt
from ...stream.kafka import clients, journal_topic
from ...stream.kafka.clients import KafkaError, Outgoing, Record, SharedProducer
from ...stream.service.settings import Settings
from ...stream.tools.following import follow
from ...stream.tools.reading import KafkaReader, Reader
from ..views.history import History
from .links import Links
from .live import Live, as_sentence

log = logging.getLogger("offblock.dashboard")

#: Seconds after which silence from the broker, or an event that no worker has taken, makes a view stale.
_SILENCE, _BEHIND = 5, 10
_ON_ITS_TOPIC = "it waits on its topic for a worker"


class KafkaSource(Live):
    feed_status = 202

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._producer = SharedProducer(settings)
        self.links = KafkaLinks(settings, self._producer)
        self._heard, self._trouble = 0.0, "The topics are being read."
        self._workers: int | None = None
        self._has_topics = False

    def stale(self, station: str | None) -> str | None:
        if time.monotonic() - self._heard > _SILENCE:
            return self._trouble
        if self._workers == 0:
            return "No worker is running, so events are not being answered."
        if closed := super().stale(station):
            return closed
        if station and (waited := self._readers[station].seconds_behind()) > _BEHIND:
            return f"Events have been waiting for a worker for {waited:.0f} s."
        return None

    def reader_maker(self) -> Callable[[], Reader]:
        return partial(KafkaReader, self._settings)

    async def feed(self, delivery: Delivery) -> Receipt:
        topics, receipt, records = self._settings.topics, Receipt(), list[Outgoing]()
        # Named by its time, since events of one minute are answered in the order of their runs' names.
        run, numbers = f"{time.time_ns():020}{uuid.uuid4().hex[:4]}", Counter[str]()
        dated = journal_topic.headers(None, delivery.day)
        for index, (value, content, name, parts) in enumerate(delivery.items):
            if isinstance(content, InputError):
                receipt.refuse(index, intake.names_in(value)[1], content.code, str(content))
                # It goes on all the same, so that it shows among the rejections.
                records += [Outgoing(topics.flights, None, value)] * (len(value) <= MAX_RECORD_BYTES)
            elif isinstance(content, list):
                records.append(Outgoing(topics.flights, b"messages", value, None, dated))
                if refusal := content.refusal():
                    receipt.refuse(index, None, refusal.code, str(refusal))
                for report in content:
                    receipt.postpone(index, report.id, _ON_ITS_TOPIC)
            elif isinstance(content, Event):
                order = (run, numbers[content.station]) if delivery.is_ordered else None
                numbers[content.station] += 1
                headers = journal_topic.headers(order, delivery.day)
                records.append(Outgoing(topics.for_event(content), content.station.encode(), value, None, headers))
                receipt.postpone(index, name, _ON_ITS_TOPIC)
            else:
                records += (Outgoing(topics.control, content.station.encode(), part) for part in parts)
                receipt.postpone(index, name, _ON_ITS_TOPIC)
        if not self._has_topics:
            await self._create_topics()
        await self._producer.send(records)
        return receipt

    async def _create_topics(self) -> None:
        """A feed may come before any worker has made them."""
        try:
            await clients.create_topics(self._settings, self._settings.topics.inputs)
        except (KafkaError, TimeoutError, OSError) as error:
            raise ServiceError(clients.unreachable(self._settings, error)) from error
        self._has_topics = True

    async def revisions(self, station: str, after: int, count: int) -> list[bytes]:
        reader = self._readers[station]
        if after + 1 >= reader.cursor.revisions and not self.stale(None):
            return []
        try:
            return await KafkaReader(self._settings).revisions_after(
                station, after, count, reader.places.get(after + 1)
            )
        except (KafkaError, TimeoutError, OSError) as error:
            raise ServiceError(clients.unreachable(self._settings, error)) from error

    async def run(self) -> None:
        try:
            await asyncio.gather(self._keep_reading(), self._count_workers(), self.links.run())
        finally:
            await self._producer.close()

    async def _count_workers(self) -> None:
        while True:
            with suppress(KafkaError, TimeoutError, OSError):  # the reader reports a lost broker
                self._workers = await asyncio.wait_for(clients.count_workers(self._settings), 10)
            await asyncio.sleep(3)

    async def _keep_reading(self) -> None:
        """After any break, all is read again: the views stay up meanwhile, marked as stale."""
        while True:
            try:
                await self._read()
            except (KafkaError, TimeoutError, OSError, ServiceError) as error:
                trouble = str(error) if isinstance(error, ServiceError) else clients.unreachable(self._settings, error)
                if (sentence := as_sentence(trouble)) != self._trouble:
                    log.warning("%s", sentence)
                self._heard, self._trouble = 0, sentence
            await asyncio.sleep(1)

    async def _read(self) -> None:
        histories: dict[str, History] = {}
        async for readers in follow(self._settings):
            await self._settle_all(readers, histories)
            self._heard, self._trouble = time.monotonic(), "The broker has stopped answering."


class KafkaLinks(Links):
    """On a compacted topic, so that they outlast a dashboard and hold on all of them."""

    def __init__(self, settings: Settings, producer: SharedProducer) -> None:
        super().__init__(is_stored=True)
        self._settings, self._producer, self.is_loaded = settings, producer, False
        self._trouble = "the topic of the links is being read; try again in a moment"

    async def _store(self, kind: str, name: str, value: str | None) -> None:
        if not self.is_loaded:
            raise ServiceError(self._trouble)
        record = Outgoing(self._settings.links_topic, compact([kind, name]), value.encode() if value else None)
        await self._producer.send([record])
        self._take(kind, name, value)

    async def run(self) -> None:
        while True:
            try:
                await self._read()
            except (KafkaError, TimeoutError, OSError, ServiceError) as error:
                trouble = str(error) if isinstance(error, ServiceError) else clients.unreachable(self._settings, error)
                self._trouble = f"phones' links need the topic {self._settings.links_topic}: {trouble}"
                self.is_unreadable = True
            await asyncio.sleep(3)

    async def _read(self) -> None:
        # Nothing counts until the reader has caught up, or a link that was revoked later would work meanwhile.
        read: dict[bytes | None, Record] = {}
        async for batch in clients.follow(self._settings, {self._settings.links_topic: None}):
            read.update((record.key, record) for record in batch)
            if not batch:
                for record in read.values():
                    self._take_record(record)
                read, self.is_loaded, self.is_unreadable = {}, True, False

    def _take_record(self, record: Record) -> None:
        try:
            kind, name = json.loads(record.key or b"")
            self._take(kind, name, record.value)
        except (ValueError, TypeError):
            log.warning("skipped %s[%d]@%d, which is no link", record.topic, record.partition, record.offset)
