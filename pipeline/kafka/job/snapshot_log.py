"""One partition of the states topic, as a worker reads and writes it."""

import asyncio
import time

from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import SavedPartition
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler, Chunks, Snapshot


class SnapshotLog:
    def __init__(self, brokers: Brokers, job: Job, number: int) -> None:
        self._brokers = brokers
        self._job = job
        self._number = number
        self._assembler = ChunkAssembler()
        self._position = 0
        self.offset: int | None = None
        """How much of the routed partition the complete snapshots cover."""
        self.written_at = 0.0
        """When the last of them was completed, in seconds since the epoch."""

    async def catch_up(self) -> SavedPartition:
        """Read what is new, and return the snapshots among that."""
        saved = SavedPartition()
        partition = self._job.names.partition(Topic.STATES, self._number)
        async for records in self._brokers.read(partition, self._position):
            found = []
            for record in records:
                if self._job.wrote(record) and (snapshot := self._assembler.add(record.key, record.value)):
                    found.append(snapshot)
                    self.written_at = record.timestamp / 1000
                self._position = record.offset + 1
            saved = saved.with_snapshots(found)
        self.offset = self._assembler.furthest_offset()
        return saved

    async def publish(self, snapshot: Snapshot) -> None:
        """Write a snapshot, and then delete those that it covers."""
        chunks = await asyncio.to_thread(Chunks, snapshot)
        offsets = []
        for message in chunks:
            offsets += await self._write([message])
        self._assembler.add_whole(chunks)
        self.offset, self.written_at = self._assembler.furthest_offset(), time.time()
        await self._pass(offsets)
        await self.sweep()

    async def sweep(self) -> None:
        """Delete the snapshots, whole or not and whoever wrote them, that a complete one covers."""
        keys = self._assembler.superseded()
        offsets = await self._write([Message(None, key) for key in keys])
        for key in keys:
            self._assembler.add(key, None)
        await self._pass(offsets)

    async def _write(self, messages: list[Message]) -> list[int]:
        return await self._job.write(self._brokers, Topic.STATES, messages, self._number)

    async def _pass(self, offsets: list[int]) -> None:
        """Move beyond our own records. They are read back only if someone else's lie among them."""
        if offsets == list(range(self._position, self._position + len(offsets))):
            self._position += len(offsets)
        else:
            await self.catch_up()
