"""A job's consumer groups as seen from outside: who is in them, and how far they have come."""

from dataclasses import dataclass
from typing import Self

import orjson
from aiokafka import TopicPartition, errors
from aiokafka.structs import OffsetAndMetadata

from pipeline.kafka.clients import AdminClient
from pipeline.kafka.cluster import Cluster
from pipeline.kafka.job import Job
from pipeline.kafka.names import Role


@dataclass(frozen=True)
class Mark:
    """A committed offset: all before it has been passed on for good."""

    offset: int
    snapshot_time: float | None = None

    def to_commit(self, job: Job) -> OffsetAndMetadata:
        metadata = orjson.dumps({"job": job.id, "snapshot_time": self.snapshot_time})
        return OffsetAndMetadata(self.offset, metadata.decode())

    @classmethod
    def from_commit(cls, job: Job, commit: OffsetAndMetadata) -> Self | None:
        """None for an offset that this job did not commit, such as one that was reset by hand."""
        try:
            metadata = orjson.loads(commit.metadata)
            return cls(commit.offset, metadata["snapshot_time"]) if metadata["job"] == job.id else None
        except (KeyError, TypeError, ValueError):
            return None


async def committed(cluster: Cluster, job: Job, role: Role) -> dict[TopicPartition, Mark]:
    commits = await cluster.admin.call(lambda admin: admin.committed_offsets(job.names.group(role)))
    marks = {partition: Mark.from_commit(job, commit) for partition, commit in commits.items()}
    return {partition: mark for partition, mark in marks.items() if mark}


async def members(cluster: Cluster, group: str) -> list[str]:
    """The client ids of a group's members, oldest first. A dead one stays until its session ends."""

    async def ask(admin: AdminClient) -> list[str]:
        (response,) = await admin.describe_consumer_groups([group])
        (found,) = response.to_object()["groups"]
        if found["error_code"]:
            raise errors.for_code(found["error_code"])(group)
        return sorted(member["client_id"] for member in found["members"])

    return await cluster.admin.call(ask)
