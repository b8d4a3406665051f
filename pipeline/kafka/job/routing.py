"""The router's computing: from input records to each partition's messages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.client.record_columns import RecordColumns
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire import dead_letters
from cutstream.pipeline.kafka.wire.names import source_name
from cutstream.pipeline.kafka.wire.routed_batch import (
    TOO_LARGE,
    OffsetRange,
    RoutedBatch,
    event_ids,
    joined,
    positions,
)
from cutstream.pipeline.readers.messages.decoding import decode_messages, message_paths
from cutstream.pipeline.windows.timed import record_times


@dataclass
class Shipment:
    """What some input turns into: each partition's messages in order, and the dead letters."""

    parcels: list[list[bytes]]
    letters: list[Message]


class Routing:
    """Touches neither Kafka nor any state, so several threads may share it."""

    def __init__(self, job: Job, plan: Plan) -> None:
        self._job = job
        self._plan = plan
        spec = ColumnSpec.parse(job.columns)
        try:
            self._paths = message_paths(plan.events, spec)
        except UserError:
            if job.topic or not spec.listed:
                raise
            # The list describes the files that will be fed, and says nothing about JSON.
            self._paths = message_paths(plan.events, ColumnSpec())

    def deal(self, delivery: Delivery, *, lost: bool = False) -> Shipment:
        shipment = Shipment([[] for _ in range(self._job.partitions)], [])
        too_large = []
        for parcel in self._parcels(delivery, shipment.letters):
            parts = replace(parcel, lost=lost).route(self._plan, self._job.partitions)
            for part, messages in zip(parts, shipment.parcels, strict=True):
                for packed in part.pack(self._plan.events):
                    messages.append(packed.data)
                    too_large += packed.too_large
        if too_large:
            read = RecordColumns.of(delivery.records, delivery.start)
            rows = np.flatnonzero(np.isin(read.offsets, positions(np.array(too_large, np.int64))))
            records = (read.record(delivery.partition, row) for row in rows.tolist())
            shipment.letters += [dead_letters.for_message(record, TOO_LARGE) for record in records]
        return shipment

    def _parcels(self, delivery: Delivery, letters: list[Message]) -> Iterator[RoutedBatch]:
        """Parcels whose spans in the source join up, and cover the whole delivery."""
        source, start = source_name(delivery.partition), delivery.start
        for fed, records in self._runs(delivery.records):
            if fed:
                # Joined, they give each partition one full message in place of many small ones.
                yield from joined(self._carried(source, start, records), self._job.partitions)
            else:
                span = OffsetRange(source, start, records[-1].offset + 1)
                yield self._decode(delivery.partition, span, records, letters)
            start = records[-1].offset + 1
        if start < delivery.end:
            yield self._decode(delivery.partition, OffsetRange(source, start, delivery.end), [], letters)

    def _carried(self, source: str, start: int, records: Sequence[ConsumerRecord]) -> Iterator[RoutedBatch]:
        for record in records:
            carrier = OffsetRange(source, start, record.offset + 1)
            yield replace(RoutedBatch.from_bytes(record.value, self._plan.events), carrier=carrier)
            start = carrier.end

    def _runs(self, records: Sequence[ConsumerRecord]) -> list[tuple[bool, Sequence[ConsumerRecord]]]:
        """Stretches of batches from `feed`, and of JSON events."""
        if not records:
            return []
        if records[0].topic == self._job.topic or not any(map(attrgetter("headers"), records)):
            return [(False, records)]
        return [(fed, list(run)) for fed, run in groupby(records, self._job.wrote)]

    def _decode(
        self,
        partition: TopicPartition,
        span: OffsetRange,
        records: Sequence[ConsumerRecord],
        letters: list[Message],
    ) -> RoutedBatch:
        read = RecordColumns.of(records, span.start)
        tombstones = event_ids(partition.partition, read.offsets[read.tombstones])
        if len(tombstones):
            read = read.take(~read.tombstones)
        ids = event_ids(partition.partition, read.offsets)
        times = record_times(read.timestamps) if self._job.windows else {}
        decoded = decode_messages(read.values, ids, self._plan.events, self._paths, **times)
        for bad in decoded.rejects:
            letters.append(dead_letters.for_message(read.record(partition, bad.row), bad.reason))
        return RoutedBatch.of(span, replace(decoded, skipped=np.concatenate([decoded.skipped, tombstones])))
