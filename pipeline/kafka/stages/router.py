"""The first stage: decode the input, put it through the steps, and deal it out to the routed topic."""

import asyncio
import contextlib
import time
from collections.abc import Mapping, Sequence
from math import inf

from aiokafka import TopicPartition

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers, Extent, Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job import retention
from cutstream.pipeline.kafka.job.groups import CommittedOffset, committed
from cutstream.pipeline.kafka.job.halts import HaltError
from cutstream.pipeline.kafka.job.record import Job, JobRecord, JobStatus
from cutstream.pipeline.kafka.job.routing import Routing, Shipment
from cutstream.pipeline.kafka.job.source_messages import registry_of
from cutstream.pipeline.kafka.stages.gathering import Gathering
from cutstream.pipeline.kafka.stages.stage import Stage
from cutstream.pipeline.kafka.wire.names import Role, Topic, source_name
from cutstream.pipeline.readers.messages.registry import RegistryUnavailableError
from cutstream.pipeline.steps.chain import Steps

REGISTRY_RETRY_SECONDS = 1
ASK_SECONDS, ASK_EVENTS = 0.5, 5000
"""A router asks which partitions can do without names once both have passed, and waits as long to hear."""


class Router(Stage):
    """Holds nothing that it could not read again, and commits an offset once every partition has all before.

    Several deliveries may be within slow steps at once. Those of one source partition are sent in order.
    """

    role = Role.ROUTER
    whole = True

    def __init__(self, brokers: Brokers, job: Job, plan: Plan, code: Steps | None = None) -> None:
        """`code` has the steps of the user's flow, if the worker was given one."""
        super().__init__(brokers, job, job.sources)
        steps = job.steps(code)
        self._routing = Routing(job, plan, steps, registry_of(job, brokers.connection))
        self._gathering = Gathering(job.partitions)
        self._most_in_flight = steps.in_flight - 1
        self._in_flight: dict[asyncio.Task[None], TopicPartition] = {}
        self._routed: dict[TopicPartition, int] = {}
        self._topic_ids: Mapping[str, str] = {}
        self._next_asking = 0.0 if plan.may_drop_names else inf
        self._unasked = 0

    async def resume_at(self, partition: TopicPartition) -> int:
        self._gathering.drop([partition])
        await self._settle(0)
        status = await self._status()
        known = await retention.routed_up_to(self.brokers, self.job, [partition])
        offset = max(known[partition], self._routed.get(partition, 0))
        extent = await self.brokers.extent(partition)
        if offset > extent.end:
            await self._status()
            raise HaltError(retention.shortened(self.job, partition, offset, extent), lasting=True)
        if offset < extent.start:
            await self._skip_loss(status, partition, offset, extent)
        self._routed[partition] = max(offset, extent.start)
        return self._routed[partition]

    def keep_only(self, partitions: frozenset[TopicPartition]) -> None:
        self._gathering.drop(self._routed.keys() - partitions)
        self._routed = {p: offset for p, offset in self._routed.items() if p in partitions}
        for task, partition in list(self._in_flight.items()):
            if partition not in partitions:
                task.cancel()
                del self._in_flight[task]

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        self._gathering.add(deliveries)
        await self._start(self._gathering.take())
        await self._settle(self._most_in_flight)

    def offsets(self) -> Mapping[TopicPartition, CommittedOffset]:
        return {partition: CommittedOffset(offset) for partition, offset in self._routed.items()}

    async def save(self) -> None:
        if not self.trouble:
            await self._start(self._gathering.take(everything=True))
            await self._settle(0)
        await super().save()

    async def close(self) -> None:
        self.keep_only(frozenset())
        await super().close()

    async def _start(self, deliveries: Sequence[Delivery]) -> None:
        if not deliveries:
            return
        # Asked after the fetch, this shows that the offsets were those of the topics that the job knows.
        present = await self.brokers.topic_ids(self.job.sources)
        if any(present.get(topic, "") != self._topic_ids.get(topic) for topic in self.job.sources):
            await self._status()
        self._unasked += sum(delivery.end - delivery.start for delivery in deliveries)
        if self._unasked >= ASK_EVENTS and time.monotonic() >= self._next_asking:
            await self._ask_about_names()
        for delivery in deliveries:
            before = [task for task, partition in self._in_flight.items() if partition == delivery.partition]
            self._in_flight[asyncio.create_task(self._pass_on(delivery, before[-1:]))] = delivery.partition

    async def _ask_about_names(self) -> None:
        """Without an answer it goes on sending them, which costs time and no more."""
        with contextlib.suppress(TimeoutError, UserError):
            async with asyncio.timeout(ASK_SECONDS):
                offsets = await committed(self.brokers, self.job, Role.WORKER)
            self._routing.nameless |= {place.partition for place, at in offsets.items() if at.nameless}
        self._unasked = 0
        is_settled = len(self._routing.nameless) == self.job.partitions
        self._next_asking = inf if is_settled else time.monotonic() + ASK_SECONDS

    async def _settle(self, most: int) -> None:
        """Wait until at most this many deliveries are in flight, and raise what any has raised."""
        while True:
            for task in [task for task in self._in_flight if task.done()]:
                del self._in_flight[task]
                task.result()
            if len(self._in_flight) <= most:
                return
            await asyncio.wait(self._in_flight, return_when=asyncio.FIRST_COMPLETED)

    async def _pass_on(self, delivery: Delivery, before: Sequence[asyncio.Task[None]]) -> None:
        shipment = await self._route(delivery)
        if before:
            await asyncio.wait(before)
        if self._routed.get(delivery.partition) == delivery.start:  # Otherwise an earlier one has failed.
            await self._send(shipment)
            self._routed[delivery.partition] = delivery.end

    async def _route(self, delivery: Delivery) -> Shipment:
        while True:
            try:
                shipment = await self._routing.route(delivery)
            except RegistryUnavailableError as error:
                if not self.trouble:
                    notes.warning("waiting: %s", error)
                self.trouble = str(error)
                await asyncio.sleep(REGISTRY_RETRY_SECONDS)
            else:
                self.trouble = None
                return shipment

    async def _send(self, shipment: Shipment) -> None:
        async def send(number: int, batches: list[bytes]) -> None:
            # One at a time: a batch that overtook a failed one would look like a gap.
            for batch in batches:
                await self.job.write(self.brokers, Topic.ROUTED, [Message(batch)], number)

        # First the letters, so that whatever a result counts as rejected can be looked up.
        await self.job.write(self.brokers, Topic.DEAD_LETTERS, shipment.letters)
        await asyncio.gather(*(send(number, batches) for number, batches in enumerate(shipment.batches)))

    async def _status(self) -> JobStatus:
        """Fails if a topic has been deleted or made anew."""
        status = await JobRecord(self.brokers, self.job.names).reload(self.job)
        if status.halt and status.halt.lasting:
            raise HaltError(status.halt.reason, lasting=True)
        self._topic_ids = status.topic_ids
        return status

    async def _skip_loss(
        self, status: JobStatus, partition: TopicPartition, offset: int, extent: Extent
    ) -> None:
        source = source_name(partition)
        if status.accepted_losses.get(source, 0) < extent.start:
            raise HaltError(retention.expired(self.job, partition, offset, extent))
        notes.warning("going on without offsets %d to %d of %s", offset, extent.start - 1, source)
        await self._send(await self._routing.route(Delivery(partition, offset, extent.start, []), lost=True))
