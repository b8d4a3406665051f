"""Give a partition messages, and keep its snapshots, without a broker."""

import time
from types import SimpleNamespace

from aiokafka import TopicPartition

from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.saved import Saved, SavedPartition
from cutstream.pipeline.kafka.stages.partition import Partition
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler, Chunks


class Held:
    """A partition with its part of the states topic, which is compacted at once."""

    def __init__(self, job, plan):
        self.job, self.plan = job, plan
        self.topic = {}
        self.written = []
        self.followed = SavedPartition()
        """As a finalizer that has read all along has it."""
        self._assembler = ChunkAssembler()
        self.restart()

    def restart(self):
        self.partition = Partition(self.job, self.plan, 0, self.saved())

    def fold(self, value, writer=None, now=None):
        offset, headers = self.partition.offset, (writer or self.job).headers
        timestamp = int(1000 * (now or time.time()))
        record = SimpleNamespace(value=value, offset=offset, timestamp=timestamp, headers=headers)
        return self.partition.fold(Delivery(TopicPartition("", 0), offset, offset + 1, [record]))

    def publish(self, partition=None):
        for snapshot in (partition or self.partition).snapshots():
            self.written.append(snapshot)
            for message in Chunks(snapshot):
                self.topic[message.key] = message.value
                found = self._assembler.add(message.key, message.value)
                self.followed = self.followed.with_snapshots([found] if found else [])
            for key in self._assembler.superseded():
                self._assembler.add(key, None)
                del self.topic[key]

    def saved(self):
        assembler = ChunkAssembler()
        return SavedPartition().with_snapshots(
            filter(None, map(assembler.add, self.topic, self.topic.values()))
        )


def published(partitions):
    for held in partitions:
        held.publish()
    return Saved([held.saved() for held in partitions], partitions[0].job.windows)
