"""What a job needs of a cluster, as commands for its administrator."""

import shlex
from collections.abc import Iterator, Sequence

from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.job.topic_settings import TopicPlan
from cutstream.pipeline.kafka.wire.names import Topic


def script(job: Job, topics: Sequence[TopicPlan]) -> str:
    """A shell script for Kafka's own tools. It reads the variables BROKER and PRINCIPAL."""
    return "\n".join(_lines(job, topics))


def _lines(job: Job, topics: Sequence[TopicPlan]) -> Iterator[str]:
    yield f"# The topics of job {job.names.job}. Once they exist, deploy needs no Create permission."
    for topic in topics:
        words = ["--topic", topic.name, "--partitions", str(topic.partitions)]
        words += ["--replication-factor", str(topic.replication_factor)]
        words += [word for name, value in topic.config.items() for word in ("--config", f"{name}={value}")]
        yield f'kafka-topics.sh --bootstrap-server "$BROKER" --create {shlex.join(words)}'
    yield "# Its permissions, for a PRINCIPAL like User:cutstream. Workers trim the routed topic by Delete."
    yield _grant("topic", job.names.prefix, "Read", "Write", "DescribeConfigs", "Delete", prefixed=True)
    yield _grant("group", job.names.prefix, "Read", "Delete", prefixed=True)
    if job.topic:
        yield _grant("topic", job.topic, "Read")
    if job.labels:
        yield _grant("transactional-id", job.names.topic(Topic.LABELS), "Write")


def _grant(kind: str, name: str, *operations: str, prefixed: bool = False) -> str:
    words = [f"--{kind}", name, "--resource-pattern-type", "prefixed" if prefixed else "literal"]
    words += [word for operation in operations for word in ("--operation", operation)]
    return (
        f'kafka-acls.sh --bootstrap-server "$BROKER" --add --allow-principal "$PRINCIPAL" {shlex.join(words)}'
    )
