"""Why a job cannot go on. Every reason ends with the way on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.whole_batches import UnreadableBatchError
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Names, Role, Topic

SHORTENED = "so it was recreated or has lost data"


class HaltError(UserError):
    """The job cannot go on, on this worker or any other, until someone acts."""

    def __init__(self, message: str, lasting: bool = False) -> None:
        super().__init__(message)
        self.lasting = lasting


@dataclass(frozen=True)
class Halt:
    reason: str
    lasting: bool = False
    """Whether only counting afresh helps. Any other halt is tried again by the next worker in its role."""
    role: Role | None = None

    def to_bytes(self) -> bytes:
        # A worker of release 1 clears any halt that it can read.
        return documents.dump({"reason": self.reason, "role": self.role}, version=2 if self.lasting else 1)

    @classmethod
    def from_bytes(cls, what: str, data: bytes) -> Self:
        with documents.reading(what, data, newest=2) as fields:
            reason, role = str(fields["reason"]), fields.get("role")
            return cls(reason, fields["version"] == 2 or SHORTENED in reason, role and Role(role))


def replaced_topic(job: Job, known: Mapping[str, str], present: Mapping[str, str | None]) -> Halt | None:
    """Compare the topic ids that the job has known with those of now."""
    for topic in (*job.sources, *map(job.names.topic, (Topic.ROUTED, Topic.STATES))):
        if topic not in present:
            fate = "has been deleted"
        elif topic in known and present[topic] not in (known[topic], None):
            fate = "has been deleted and recreated"
        else:
            continue
        reason = f"topic {topic} {fate}, and with it what job {job.names.job} knew by its offsets."
        return Halt(f"{reason} {start_afresh(job.names)}", lasting=True)
    for topic in map(job.names.topic, job.own_topics):
        if topic not in present:
            return Halt(f"topic {topic} has been deleted. Repeat the job's deploy command to make it again.")
    return None


def unreadable(job: Job, error: UnreadableBatchError) -> HaltError:
    way_on = "Let a sound replica lead the partition, and start the workers again."
    if error.partition.topic in job.sources:
        way_on += (
            " To go on without the batch, delete the partition's records up to its end, "
            "and repeat the job's deploy command with --accept-loss."
        )
    return HaltError(f"{error}. {way_on} {start_afresh(job.names)}")


def start_afresh(names: Names) -> str:
    return f"To count afresh, run `cutstream delete --job {names.job}` and deploy again."
