"""A job's consumer groups as seen from outside: who is in them, and how far they have come."""

from dataclasses import dataclass
from typing import Self

import orjson
from aiokafka import TopicPartition, errors
from aiokafka.structs import OffsetAndMetadata

from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.clients import AdminClient
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Role


@dataclass(frozen=True)
class CommittedOffset:
    """A committed offset: all before it has been passed on for good."""

    offset: int
    snapshot_time: float | None = None
    in_pass: tuple[int, int] | None = None
    """In a job of several passes: the number of the pass, and the offset at which it ends."""
    nameless: bool = False
    """Whether the partition's state has no further use for text names."""

    def to_commit(self, job: Job) -> OffsetAndMetadata:
        fields = {"snapshot_time": self.snapshot_time, "in_pass": self.in_pass, "nameless": self.nameless}
        metadata = orjson.dumps({"job": job.id, **fields})
        return OffsetAndMetadata(self.offset, metadata.decode())

    @classmethod
    def from_commit(cls, job: Job, commit: OffsetAndMetadata) -> Self | None:
        """None for an offset that this job did not commit, such as one that was reset by hand."""
        try:
            metadata = orjson.loads(commit.metadata)
            if metadata["job"] != job.id:
                return None
            in_pass, nameless = metadata.get("in_pass"), metadata.get("nameless") is True
            return cls(
                commit.offset, metadata["snapshot_time"], in_pass and (in_pass[0], in_pass[1]), nameless
            )
        except (KeyError, TypeError, ValueError):
            return None


async def committed(brokers: Brokers, job: Job, role: Role) -> dict[TopicPartition, CommittedOffset]:
    commits = await brokers.admin.call(lambda admin: admin.committed_offsets(job.names.group(role)))
    offsets = {partition: CommittedOffset.from_commit(job, commit) for partition, commit in commits.items()}
    return {partition: offset for partition, offset in offsets.items() if offset}


async def members(brokers: Brokers, group: str) -> list[str]:
    """The client ids of a group's members, oldest first. A dead one stays until its session ends."""

    async def ask(admin: AdminClient) -> list[str]:
        (response,) = await admin.describe_consumer_groups([group])
        (found,) = response.to_object()["groups"]
        if found["error_code"]:
            raise errors.for_code(found["error_code"])(group)
        return sorted(member["client_id"] for member in found["members"])

    return await brokers.admin.call(ask)
