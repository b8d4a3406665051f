"""The names of a job's topics and consumer groups."""

import re
from dataclasses import dataclass
from enum import StrEnum

from aiokafka import TopicPartition

from cutstream.pipeline.base.errors import UserError, quoted

PREFIX = "cutstream."

# Without dots in job names, no topic of one job can be mistaken for a topic of another.
_JOB = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}")
_TOPIC = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")


class Role(StrEnum):
    ROUTER = "router"
    WORKER = "worker"
    FINALIZER = "finalizer"


class Topic(StrEnum):
    """A job's own topics."""

    JOB = "job"
    FEEDS = "feeds"
    INPUT = "input"
    ROUTED = "routed"
    STATES = "states"
    RESULTS = "results"
    DEAD_LETTERS = "dead-letters"
    LABELS = "labels"


@dataclass(frozen=True)
class Names:
    job: str

    def __post_init__(self) -> None:
        if not _JOB.fullmatch(self.job):
            raise UserError(
                f"--job {quoted(self.job)} must be 1 to 100 letters, digits, - or _, "
                "and start with a letter or digit"
            )

    @property
    def prefix(self) -> str:
        """Of all its topics and groups, and of no other job's."""
        return f"{PREFIX}{self.job}."

    def topic(self, topic: Topic) -> str:
        return self.prefix + topic

    def partition(self, topic: Topic, number: int = 0) -> TopicPartition:
        return TopicPartition(self.topic(topic), number)

    def group(self, role: Role) -> str:
        return self.prefix + role


def source_name(partition: TopicPartition) -> str:
    """How stored positions refer to a partition of the input."""
    return f"{partition.topic}/{partition.partition}"


def check_source_topic(topic: str) -> None:
    if not _TOPIC.fullmatch(topic):
        raise UserError(f"--topic {quoted(topic)} is not a valid name for a Kafka topic")
    if topic.startswith(PREFIX):
        raise UserError(f"--topic cannot start with {PREFIX} as such topics are deleted with their jobs")
