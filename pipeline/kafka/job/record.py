"""A deployed job, and the small compacted topic that describes it."""

import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.solving import checked_limit
from cutstream.pipeline.kafka.client.brokers import Brokers, Message, MissingTopicError
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Names, Topic, source_name
from cutstream.pipeline.windows.spec import Windows

_JOB_HEADER = "cutstream-job"


@dataclass(frozen=True)
class Job:
    """What `deploy` fixes for good."""

    names: Names
    settings: Settings
    partitions: int
    replication_factor: int
    topic: str | None = None
    """An existing topic to read, besides the job's own input topic."""
    columns: str | None = None
    starts: Mapping[str, int] = field(default_factory=dict)
    """The oldest offset of each partition of `topic` at deployment. Any other partition starts at 0."""
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells this job's messages from those of an earlier job of the same name, whose worker may linger."""
    time_limit: float | None = None
    """The seconds that the finalizer may spend on one result."""
    windows: Windows | None = None

    @property
    def sources(self) -> list[str]:
        """The topics that the router reads."""
        return [self.names.topic(Topic.INPUT), *([self.topic] if self.topic else [])]

    def start(self, partition: TopicPartition) -> int:
        return self.starts.get(source_name(partition), 0)

    async def write(
        self, brokers: Brokers, topic: Topic, messages: Iterable[Message], number: int = 0
    ) -> list[int]:
        """Write to one of the job's own topics, in a way that `wrote` recognises."""
        headers = [(_JOB_HEADER, self.id.encode())]
        return await brokers.write(self.names.partition(topic, number), messages, headers)

    def wrote(self, record: ConsumerRecord) -> bool:
        return (_JOB_HEADER, self.id.encode()) in record.headers

    def differences(self, other: Self) -> list[str]:
        """Describe each choice that differs, by the name of its flag."""
        pairs: dict[str, tuple[object, object]] = {
            "--partitions": (self.partitions, other.partitions),
            "--replication-factor": (self.replication_factor, other.replication_factor),
            "--topic": (self.topic, other.topic),
            "--columns": (self.columns, other.columns),
            "--time-limit": (self.time_limit, other.time_limit),
        }
        ours, theirs = (job.windows.flags() if job.windows else {} for job in (self, other))
        pairs |= {flag: (ours.get(flag), theirs.get(flag)) for flag in ours | theirs}
        return self.settings.differences(other.settings) + [
            f"{flag} ({ours or 'unset'} and {theirs or 'unset'})"
            for flag, (ours, theirs) in pairs.items()
            if ours != theirs
        ]

    def to_bytes(self) -> bytes:
        stored = ("id", "partitions", "replication_factor", "topic", "columns", "starts", "time_limit")
        fields = {"settings": self.settings.to_dict()} | {n: getattr(self, n) for n in stored}
        return documents.dump(fields | ({"windows": self.windows.to_dict()} if self.windows else {}))

    @classmethod
    def from_bytes(cls, names: Names, data: bytes) -> Self:
        with documents.reading(f"the description of job {names.job}", data) as fields:
            return cls(
                names,
                Settings.from_dict(fields["settings"]),
                int(fields["partitions"]),
                int(fields["replication_factor"]),
                fields["topic"],
                fields["columns"],
                {source: int(offset) for source, offset in fields["starts"].items()},
                str(fields["id"]),
                checked_limit(fields.get("time_limit")),
                Windows(**fields["windows"]) if "windows" in fields else None,
            )


@dataclass(frozen=True)
class JobStatus:
    """A job with what has happened to it since."""

    job: Job
    deleted: bool = False
    halted: str | None = None
    """Why a worker found that it cannot go on."""
    accepted_losses: Mapping[str, int] = field(default_factory=dict)
    """For a source partition, the offset up to which the user has given up on missing input."""


class JobRecord:
    """Reads and writes a job's own topic. Of two racing deployments, the first in the log is the job."""

    def __init__(self, brokers: Brokers, names: Names) -> None:
        self._brokers = brokers
        self._names = names
        self._partition = names.partition(Topic.JOB)

    async def find(self) -> JobStatus | None:
        try:
            table = await self._brokers.read_table(self._partition)
        except MissingTopicError:
            return None
        described = next((value for key, value in table.items() if key.startswith("job/")), None)
        if described is None:
            return None
        standing = JobStatus(Job.from_bytes(self._names, described), deleted="deleted" in table)
        what = f"a record in {self._partition.topic}"
        if "halted" in table:
            with documents.reading(what, table["halted"]) as fields:
                standing = replace(standing, halted=str(fields["reason"]))
        if "losses" in table:
            with documents.reading(what, table["losses"]) as fields:
                losses = {source: int(offset) for source, offset in fields["accepted"].items()}
                standing = replace(standing, accepted_losses=losses)
        return standing

    async def load(self) -> JobStatus:
        standing = await self.find()
        if standing is None or standing.deleted:
            place = self._brokers.connection.address
            raise UserError(f"there is no job {self._names.job} on {place}; `cutstream deploy` makes one")
        return standing

    async def reload(self, job: Job) -> JobStatus:
        """The standing of this very job, and not of a later one with its name."""
        standing = await self.find()
        if standing is None or standing.deleted or standing.job.id != job.id:
            raise JobDeletedError(f"job {self._names.job} has been deleted")
        return standing

    async def create(self, job: Job) -> None:
        await self._brokers.write(self._partition, [Message(job.to_bytes(), f"job/{job.id}".encode())])

    async def mark_deleted(self) -> None:
        await self._set("deleted", {})

    async def halt(self, reason: str) -> None:
        await self._set("halted", {"reason": reason})

    async def clear_halt(self) -> None:
        await self._set("halted", None)

    async def accept_losses(self, offsets: Mapping[str, int]) -> None:
        await self._set("losses", {"accepted": offsets})

    async def _set(self, key: str, fields: Mapping[str, Any] | None) -> None:
        value = None if fields is None else documents.dump(fields)
        await self._brokers.write(self._partition, [Message(value, key.encode())])


class JobDeletedError(UserError):
    pass
