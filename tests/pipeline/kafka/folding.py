"""Give a partition a message without a broker."""

from types import SimpleNamespace

from aiokafka import TopicPartition

from cutstream.pipeline.kafka.client.membership import Delivery


def fold(partition, value, job):
    record = SimpleNamespace(value=value, headers=[("cutstream-job", job.id.encode())])
    return partition.fold(
        job, Delivery(TopicPartition("", 0), partition.offset, partition.offset + 1, [record])
    )
