"""How a job's topics are configured, created and deleted."""

import asyncio
import time

from aiokafka import errors
from aiokafka.admin import NewTopic

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import COMMAND_PATIENCE, Brokers
from cutstream.pipeline.kafka.client.clients import AdminClient
from cutstream.pipeline.kafka.job.pass_orders import state_partitions
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Names, Topic

_MIB = 1 << 20
_MINUTE = 60_000
_FOREVER = -1

# Kafka never compacts the segment that is being written, so segments must close early.
_COMPACTED = {
    "cleanup.policy": "compact",
    "segment.bytes": 32 * _MIB,
    "segment.ms": 10 * _MINUTE,
    "min.cleanable.dirty.ratio": 0.1,
    "min.compaction.lag.ms": 0,
    "delete.retention.ms": 10 * _MINUTE,
}
_KEPT = {"cleanup.policy": "delete", "retention.ms": _FOREVER}

_CONFIGS: dict[Topic, dict[str, object]] = {
    Topic.JOB: _COMPACTED,
    Topic.FEEDS: _COMPACTED,
    Topic.INPUT: {"cleanup.policy": "delete"},
    # Workers trim it behind their snapshots, so it never expires while it is needed.
    Topic.ROUTED: {**_KEPT, "retention.bytes": _FOREVER, "segment.bytes": 128 * _MIB},
    Topic.STATES: _COMPACTED,
    # Limited by size, not age, so that a quiet job keeps its last result.
    Topic.RESULTS: {**_KEPT, "retention.bytes": 256 * _MIB, "segment.bytes": 32 * _MIB},
    # Keyed by position, so that compaction removes the repeats that a crash leaves.
    Topic.DEAD_LETTERS: {**_COMPACTED, "cleanup.policy": "compact,delete"},
}


async def create_topics(brokers: Brokers, job: Job) -> None:
    """Create the topics, or adopt the empty ones that an interrupted deployment has left."""
    common = {
        "min.insync.replicas": 2 if job.replication_factor >= 3 else 1,
        "unclean.leader.election.enable": "false",
        "max.message.bytes": _MIB + 12,  # Kafka's own default, in case the cluster's is lower.
    }
    counts = {Topic.INPUT: job.partitions, Topic.ROUTED: job.partitions, Topic.STATES: state_partitions(job)}
    topics = [
        NewTopic(
            job.names.topic(topic),
            counts.get(topic, 1),
            job.replication_factor,
            topic_configs={name: str(value) for name, value in (common | config).items()},
        )
        for topic, config in _CONFIGS.items()
    ]

    async def create(admin: AdminClient) -> None:
        for name, code, message in (await admin.create_topics(topics)).topic_errors:
            _check(code, errors.TopicAlreadyExistsError, f"create topic {name}", message)

    await brokers.admin.call(create)
    for topic in topics:
        count = await _settled(brokers, topic.name, exists=True)
        if count != topic.num_partitions:
            raise UserError(
                f"topic {topic.name} already exists with {count} partitions, not {topic.num_partitions}; "
                f"`cutstream delete --job {job.names.job}` removes it"
            )


async def delete_topics(brokers: Brokers, names: Names) -> None:
    """The job's description goes last, so that an interrupted deletion is still seen as one."""

    async def delete(admin: AdminClient) -> None:
        for name, code in (await admin.delete_topics(doomed)).topic_error_codes:
            _check(code, errors.UnknownTopicOrPartitionError, f"delete topic {name}")

    for topics in ([topic for topic in Topic if topic != Topic.JOB], [Topic.JOB]):
        doomed = [names.topic(topic) for topic in topics]
        await brokers.admin.call(delete)
        for name in doomed:
            await _settled(brokers, name, exists=False)


def _check(code: int, harmless: type[errors.KafkaError], action: str, message: str | None = None) -> None:
    error = errors.for_code(code)
    if error in (errors.NoError, harmless):
        return
    if error.retriable:
        raise error(action)
    raise UserError(f"Kafka would not {action}: {message or error.message}")


async def _settled(brokers: Brokers, topic: str, *, exists: bool) -> int:
    """Wait until the brokers have heard from the controller, and return the topic's partition count."""
    deadline = time.monotonic() + COMMAND_PATIENCE
    while bool(partitions := await brokers.partitions(topic)) != exists:
        if time.monotonic() > deadline:
            raise UserError(f"Kafka is taking too long to {'create' if exists else 'delete'} topic {topic}")
        await asyncio.sleep(0.1)
    return len(partitions)
