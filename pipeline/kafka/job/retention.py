"""Where the routers must go on from, and whether Kafka still has that input."""

from aiokafka import TopicPartition

from cutstream.pipeline.kafka.client.brokers import Brokers, Extent
from cutstream.pipeline.kafka.job import groups, halts, results
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Role, source_name


async def routed_up_to(
    brokers: Brokers, job: Job, partitions: list[TopicPartition]
) -> dict[TopicPartition, int]:
    """For source partitions, an offset before which every worker's partition has been sent everything."""
    committed = await groups.committed(brokers, job, Role.ROUTER)
    # Kafka forgets the offsets of a group that has been empty for a week. The last result knows them too.
    outcome = None if committed.keys() >= set(partitions) else await results.latest(brokers, job)
    counted = outcome.coverage.positions if outcome else job.starts
    return {p: committed[p].offset if p in committed else counted.get(source_name(p), 0) for p in partitions}


def expired(job: Job, partition: TopicPartition, needed: int, extent: Extent) -> str:
    return (
        f"offsets {needed:,} to {extent.start - 1:,} of {source_name(partition)} were removed, by retention "
        f"or by hand, before job {job.names.job} counted them. To go on without them, repeat the job's "
        f"deploy command with --accept-loss and start the workers again. {start_afresh(job)}"
    )


def shortened(job: Job, partition: TopicPartition, needed: int, extent: Extent) -> str:
    return (
        f"{source_name(partition)} ends at offset {extent.end:,}, but job {job.names.job} had read it up to "
        f"{needed:,}, {halts.SHORTENED}. {start_afresh(job)}"
    )


def start_afresh(job: Job) -> str:
    return halts.start_afresh(job.names)
