"""The first stage: decode the input, and deal it out to the partitions of the routed topic."""

import asyncio
from collections.abc import Mapping, Sequence

from aiokafka import TopicPartition

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers, Extent, Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job import retention
from cutstream.pipeline.kafka.job.groups import CommittedOffset
from cutstream.pipeline.kafka.job.record import Job, JobRecord
from cutstream.pipeline.kafka.job.routing import Routing
from cutstream.pipeline.kafka.stages.stage import HaltError, Stage
from cutstream.pipeline.kafka.wire.names import Role, Topic, source_name


class Router(Stage):
    """Holds nothing but its offsets, and commits one only when every partition has all before it."""

    role = Role.ROUTER
    whole = True

    def __init__(self, brokers: Brokers, job: Job, plan: Plan) -> None:
        super().__init__(brokers, job, job.sources)
        self._dealer = Routing(job, plan)
        self._routed: dict[TopicPartition, int] = {}

    async def resume_at(self, partition: TopicPartition) -> int:
        known = await retention.routed_up_to(self.brokers, self.job, [partition])
        offset = max(known[partition], self._routed.get(partition, 0))
        extent = await self.brokers.extent(partition)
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

    def marks(self) -> Mapping[TopicPartition, CommittedOffset]:
        return {partition: CommittedOffset(offset) for partition, offset in self._routed.items()}

    async def _route(self, delivery: Delivery, *, lost: bool = False) -> None:
        shipment = await asyncio.to_thread(self._dealer.deal, delivery, lost=lost)
        # First the letters, so that whatever a result counts as rejected can be looked up.
        await self.job.write(self.brokers, Topic.DEAD_LETTERS, shipment.letters)
        await asyncio.gather(
            *(self._send(number, parcels) for number, parcels in enumerate(shipment.parcels))
        )
        self._routed[delivery.partition] = delivery.end

    async def _send(self, number: int, parcels: list[bytes]) -> None:
        # One at a time: a parcel that overtook a failed one would look like a gap.
        for parcel in parcels:
            await self.job.write(self.brokers, Topic.ROUTED, [Message(parcel)], number)

    async def _skip_loss(self, partition: TopicPartition, offset: int, extent: Extent) -> None:
        source = source_name(partition)
        standing = await JobRecord(self.brokers, self.job.names).reload(self.job)
        if standing.accepted_losses.get(source, 0) < extent.start:
            raise HaltError(retention.expired(self.job, partition, offset, extent))
        notes.warning("going on without offsets %d to %d of %s", offset, extent.start - 1, source)
        await self._route(Delivery(partition, offset, extent.start, []), lost=True)
