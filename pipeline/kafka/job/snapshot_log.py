"""One partition of the states topic, as a worker reads and writes it."""

import asyncio
import time

from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler, Chunks, Snapshot


class SnapshotLog:
    def __init__(self, brokers: Brokers, job: Job, number: int) -> None:
        self._brokers = brokers
        self._job = job
        self._number = number
        self._shelf = ChunkAssembler()
        self._position = 0
        self.written_at = 0.0
        """When the furthest snapshot was completed, in seconds since the epoch."""

    @property
    def offset(self) -> int | None:
        """How much of the routed partition the furthest complete snapshot covers."""
        return self._shelf.furthest.offset if self._shelf.furthest else None

    async def catch_up(self) -> Snapshot | None:
        """Read what is new, and return the furthest snapshot if it is among that."""
        furthest = None
        partition = self._job.names.partition(Topic.STATES, self._number)
        async for records in self._brokers.read(partition, self._position):
            for record in records:
                if self._job.wrote(record) and (snapshot := self._shelf.add(record.key, record.value)):
                    furthest, self.written_at = snapshot, record.timestamp / 1000
                self._position = record.offset + 1
        return furthest

    async def publish(self, snapshot: Snapshot) -> None:
        chunks = await asyncio.to_thread(Chunks, snapshot)
        offsets = []
        for message in chunks:
            offsets += await self._write([message])
        self._shelf.add_whole(chunks)
        self.written_at = time.time()
        await self._pass(offsets)

    async def sweep(self) -> None:
        """Delete the snapshots, whole or not and whoever wrote them, that a complete one has overtaken."""
        keys = self._shelf.superseded()
        offsets = await self._write([Message(None, key) for key in keys])
        for key in keys:
            self._shelf.add(key, None)
        await self._pass(offsets)

    async def _write(self, messages: list[Message]) -> list[int]:
        return await self._job.write(self._brokers, Topic.STATES, messages, self._number)

    async def _pass(self, offsets: list[int]) -> None:
        """Move beyond our own records. They are read back only if someone else's lie among them."""
        if offsets == list(range(self._position, self._position + len(offsets))):
            self._position += len(offsets)
        else:
            await self.catch_up()
