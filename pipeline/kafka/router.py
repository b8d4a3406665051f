"""The first stage: decode the input, and deal it out to the partitions of the routed topic."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from pipeline.events.binding import ColumnSpec
from pipeline.kafka import dead_letters, retention
from pipeline.kafka.cluster import Cluster, Extent, Message
from pipeline.kafka.groups import Mark
from pipeline.kafka.job import Job, JobRecord
from pipeline.kafka.membership import Delivery
from pipeline.kafka.names import Role, Topic, source_name
from pipeline.kafka.parcel import TOO_LARGE, Parcel, Span, event_ids, positions
from pipeline.kafka.stage import HaltError, Stage
from pipeline.notes import notes
from pipeline.plan import Plan
from pipeline.readers.messages import decode_messages, message_paths


@dataclass
class Shipment:
    """What some input turns into: each partition's messages in order, and the dead letters."""

    parcels: list[list[bytes]]
    letters: list[Message]


class Dealer:
    """The router's computing, which touches neither Kafka nor any state."""

    def __init__(self, job: Job, plan: Plan) -> None:
        self._job = job
        self._plan = plan
        spec = ColumnSpec.parse(job.columns)
        # A plain list of columns describes the files that will be fed, and says nothing about JSON.
        self._paths = message_paths(plan.events, ColumnSpec() if spec.listed and not job.topic else spec)

    def deal(self, delivery: Delivery, *, lost: bool = False) -> Shipment:
        shipment = Shipment([[] for _ in range(self._job.partitions)], [])
        too_large = []
        for parcel in self._parcels(delivery, shipment.letters):
            parts = replace(parcel, lost=lost).route(self._plan, self._job.partitions)
            for part, messages in zip(parts, shipment.parcels, strict=True):
                for packed in part.pack(self._plan.events):
                    messages.append(packed.data)
                    too_large += packed.too_large
        if offsets := set(positions(np.array(too_large, np.int64)).tolist()):
            records = (record for record in delivery.records if record.offset in offsets)
            shipment.letters += [dead_letters.for_message(record, TOO_LARGE) for record in records]
        return shipment

    def _parcels(self, delivery: Delivery, letters: list[Message]) -> Iterator[Parcel]:
        """Parcels whose spans in the source join up, and cover the whole delivery."""
        source, start = source_name(delivery.partition), delivery.start
        for fed, records in self._runs(delivery.records):
            if fed:
                for record in records:
                    carrier = Span(source, start, record.offset + 1)
                    yield replace(Parcel.from_bytes(record.value, self._plan.events), carrier=carrier)
                    start = carrier.end
            else:
                span = Span(source, start, records[-1].offset + 1)
                yield self._decode(delivery.partition, span, records, letters)
                start = span.end
        if start < delivery.end:
            yield self._decode(delivery.partition, Span(source, start, delivery.end), [], letters)

    def _runs(self, records: Sequence[ConsumerRecord]) -> list[tuple[bool, Sequence[ConsumerRecord]]]:
        """Stretches of batches from `feed`, and of JSON events."""
        if not records:
            return []
        if records[0].topic == self._job.topic or not any(map(attrgetter("headers"), records)):
            return [(False, records)]
        return [(fed, list(run)) for fed, run in groupby(records, self._job.wrote)]

    def _decode(
        self, partition: TopicPartition, span: Span, records: Sequence[ConsumerRecord], letters: list[Message]
    ) -> Parcel:
        offsets = np.fromiter(map(attrgetter("offset"), records), np.int64, len(records))
        values = np.fromiter(map(attrgetter("value"), records), object, len(records))
        ids = event_ids(partition.partition, offsets)
        tombstones = np.equal(values, np.array(None))
        rows = np.flatnonzero(~tombstones)
        decoded = decode_messages(values[rows].tolist(), ids[rows], self._plan.events, self._paths)
        letters += [dead_letters.for_message(records[rows[bad.row]], bad.reason) for bad in decoded.rejects]
        return Parcel.of(span, replace(decoded, skipped=np.concatenate([decoded.skipped, ids[tombstones]])))


class Router(Stage):
    """Holds nothing but its offsets, and commits one only when every partition has all before it."""

    role = Role.ROUTER

    def __init__(self, cluster: Cluster, job: Job, plan: Plan) -> None:
        super().__init__(cluster, job, job.sources)
        self._dealer = Dealer(job, plan)
        self._routed: dict[TopicPartition, int] = {}

    async def resume_at(self, partition: TopicPartition) -> int:
        known = await retention.routed_up_to(self.cluster, self.job, [partition])
        offset = max(known[partition], self._routed.get(partition, 0))
        extent = await self.cluster.extent(partition)
        if offset > extent.end:
            raise HaltError(retention.shortened(self.job, partition, offset, extent))
        if offset < extent.start:
            await self._skip_loss(partition, offset, extent)
        self._routed[partition] = max(offset, extent.start)
        return self._routed[partition]

    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        self._routed = {p: offset for p, offset in self._routed.items() if p in partitions}

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        await asyncio.gather(*map(self._route, deliveries))

    def marks(self) -> Mapping[TopicPartition, Mark]:
        return {partition: Mark(offset) for partition, offset in self._routed.items()}

    async def _route(self, delivery: Delivery, *, lost: bool = False) -> None:
        shipment = await asyncio.to_thread(self._dealer.deal, delivery, lost=lost)
        # First the letters, so that whatever a result counts as rejected can be looked up.
        await self.job.write(self.cluster, Topic.DEAD_LETTERS, shipment.letters)
        await asyncio.gather(
            *(self._send(number, parcels) for number, parcels in enumerate(shipment.parcels))
        )
        self._routed[delivery.partition] = delivery.end

    async def _send(self, number: int, parcels: list[bytes]) -> None:
        # One at a time: a parcel that overtook a failed one would look like a gap.
        for parcel in parcels:
            await self.job.write(self.cluster, Topic.ROUTED, [Message(parcel)], number)

    async def _skip_loss(self, partition: TopicPartition, offset: int, extent: Extent) -> None:
        source = source_name(partition)
        standing = await JobRecord(self.cluster, self.job.names).reload(self.job)
        if standing.accepted_losses.get(source, 0) < extent.start:
            raise HaltError(retention.expired(self.job, partition, offset, extent))
        notes.warning("going on without offsets %d to %d of %s", offset, extent.start - 1, source)
        await self._route(Delivery(partition, offset, extent.start, []), lost=True)
