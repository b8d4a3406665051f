"""The router's computing: from input records to each partition's messages."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import Reject
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.client.record_columns import RecordColumns
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.job.source_messages import SourceMessages, SourceRows
from cutstream.pipeline.kafka.wire import dead_letters
from cutstream.pipeline.kafka.wire.fed_batches import joined, read_fed
from cutstream.pipeline.kafka.wire.names import source_name
from cutstream.pipeline.kafka.wire.routed_batch import (
    TOO_LARGE,
    OffsetRange,
    Packed,
    RoutedBatch,
    event_ids,
    positions,
)
from cutstream.pipeline.readers.messages.registry import Registry
from cutstream.pipeline.steps.chain import Steps


@dataclass
class Shipment:
    """What some input turns into: each partition's messages in order, and the dead letters."""

    batches: list[list[bytes]]
    letters: list[Message]


@dataclass(frozen=True)
class _Run:
    """Consecutive records of one kind: batches that were fed, or else messages, which are read as rows."""

    partition: TopicPartition
    span: OffsetRange
    fed: Sequence[ConsumerRecord] = ()
    messages: SourceRows | None = None


class Routing:
    """Touches neither Kafka nor any state, so several deliveries may go through it at once."""

    def __init__(
        self, job: Job, plan: Plan, steps: Steps | None = None, registry: Registry | None = None
    ) -> None:
        self._job = job
        self._plan = plan
        self._steps = steps or Steps()
        self._messages = SourceMessages(job, plan.events, registry, self._steps.columns)
        self.nameless: frozenset[int] = frozenset()
        """The routed partitions whose states have no further use for text names."""

    async def route(self, delivery: Delivery, *, lost: bool = False) -> Shipment:
        if not self._steps:
            return await asyncio.to_thread(self.deal, delivery, lost=lost)
        runs = await asyncio.to_thread(self._runs, delivery)
        return await asyncio.to_thread(self._ship, [await self._stepped(run) for run in runs], lost)

    def deal(self, delivery: Delivery, *, lost: bool = False) -> Shipment:
        """`route` without the steps."""
        return self._ship(self._runs(delivery), lost)

    def _runs(self, delivery: Delivery) -> list[_Run]:
        """Their spans join up, and cover the whole delivery."""
        partition, start, runs = delivery.partition, delivery.start, []
        for fed, records in self._by_kind(delivery):
            # Transaction markers after the last message need no batch of their own.
            last = not records or (not fed and records[-1] is delivery.records[-1])
            span = OffsetRange(
                source_name(partition), start, delivery.end if last else records[-1].offset + 1
            )
            runs.append(_Run(partition, span, records) if fed else self._read(partition, span, records))
            start = span.end
        if start < delivery.end:
            runs.append(self._read(partition, OffsetRange(source_name(partition), start, delivery.end), []))
        return runs

    def _by_kind(self, delivery: Delivery) -> list[tuple[bool, Sequence[ConsumerRecord]]]:
        records = delivery.records
        if delivery.partition.topic == self._job.topic or not any(map(attrgetter("headers"), records)):
            return [(False, records)]
        runs = groupby(records, lambda record: self._job.wrote(record) and record.value is not None)
        return [(fed, list(run)) for fed, run in runs]

    def _read(self, partition: TopicPartition, span: OffsetRange, records: Sequence[ConsumerRecord]) -> _Run:
        return _Run(
            partition, span, (), self._messages.read(partition, RecordColumns.of(records, span.start))
        )

    async def _stepped(self, run: _Run) -> _Run:
        """Whoever fed a batch has applied the steps to it."""
        if run.messages is None or not run.messages.rows.count:
            return run
        spec = ColumnSpec.parse(self._job.columns)
        rows = await self._steps.apply(run.messages.rows, self._plan.events, spec, strict=False)
        return replace(run, messages=replace(run.messages, rows=rows))

    def _ship(self, runs: Sequence[_Run], lost: bool) -> Shipment:
        count = self._job.partitions
        shipment = Shipment([[] for _ in range(count)], [])
        for run in runs:
            if run.messages:
                decoded, letters = run.messages.decode(self._plan.events)
                shipment.letters += letters
                batches = iter([replace(RoutedBatch.of(run.span, decoded), lost=lost)])
            else:
                # Joined, they give each partition one full message in place of many small ones.
                batches = joined(self._carried(run, shipment.letters), count)
            for batch in batches:
                for messages, packs in zip(shipment.batches, self._packed(batch), strict=True):
                    for packed in packs:
                        messages.append(packed.data)
                        shipment.letters += [_too_large(run, batch, row) for row in packed.too_large]
        return shipment

    def _packed(self, batch: RoutedBatch) -> Iterator[Iterable[Packed]]:
        """The messages for each partition. Those that get no rows all get the same."""
        count, events = self._job.partitions, self._plan.events
        # A step may say something else of a row when it is asked again after a crash.
        parts = batch.split_by_id(count) if self._job.flow else batch.route(self._plan, count)
        no_rows: list[Packed] = []
        for number, part in enumerate(parts):
            if part.has_rows:
                yield (part.without_names() if number in self.nameless else part).pack(events)
            else:
                yield (no_rows := no_rows or list(part.pack(events)))

    def _carried(self, run: _Run, letters: list[Message]) -> Iterator[RoutedBatch]:
        start = run.span.start
        for record in run.fed:
            carrier = run.span._replace(start=start, end=(start := record.offset + 1))
            try:
                batch, rejects = read_fed(record.value, self._plan.events)
            except UserError as error:
                letters.append(dead_letters.for_message(record, str(error)))
                yield self._one_reject(run.partition, carrier)
            else:
                letters += [dead_letters.for_row(batch.span.name, reject) for reject in rejects]
                yield replace(batch, carrier=carrier)

    def _one_reject(self, partition: TopicPartition, span: OffsetRange) -> RoutedBatch:
        """A message that is no batch counts as one row, since nothing says how many it was meant to hold."""
        nothing, _ = self._messages.read(partition, RecordColumns.of([], 0)).decode(self._plan.events)
        rejected = event_ids(partition.partition, np.array([span.end - 1]))
        return replace(RoutedBatch.of(span, nothing), rejected=rejected)


def _too_large(run: _Run, batch: RoutedBatch, event_id: int) -> Message:
    if run.messages is None:
        return dead_letters.for_row(batch.span.name, Reject(0, event_id, TOO_LARGE))
    records = run.messages.records
    row = int(np.searchsorted(records.offsets, positions(np.array(event_id))))
    return dead_letters.for_message(records.record(run.partition, row), TOO_LARGE)
