"""The small compacted topic that describes a job, and says what has happened to it."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import Brokers, Message, MissingTopicError
from cutstream.pipeline.kafka.job.description import Job as Job
from cutstream.pipeline.kafka.job.halts import Halt, replaced_topic, start_afresh
from cutstream.pipeline.kafka.job.halts import HaltError as HaltError
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Names, Topic

_SECOND_LOOK_SECONDS = 1
"""A broker may hear of a new topic, or of a job's deletion, a moment after another."""


@dataclass(frozen=True)
class JobStatus:
    """A job with what has happened to it since."""

    job: Job
    deleted: bool = False
    halt: Halt | None = None
    accepted_losses: Mapping[str, int] = field(default_factory=dict)
    """For a source partition, the offset up to which the user has given up on missing input."""
    topic_ids: Mapping[str, str] = field(default_factory=dict)
    """Kafka's ids of the job's topics and sources when they were first seen."""
    waiting: str | None = None
    """What a worker is held up by, while it keeps trying."""

    @property
    def halted(self) -> str | None:
        """Why the job cannot go on, with the way on."""
        return self.halt.reason if self.halt else None


class JobRecord:
    """Reads and writes a job's own topic. Of two racing deployments, the first in the log is the job."""

    def __init__(self, brokers: Brokers, names: Names) -> None:
        self._brokers = brokers
        self._names = names
        self._partition = names.partition(Topic.JOB)

    async def find(self) -> JobStatus | None:
        """Its halt may be one that no worker has met yet: a topic that is gone, or has been made anew."""
        status = await self._stored()
        if await self._topic_fault(status):
            await asyncio.sleep(_SECOND_LOOK_SECONDS)
            status = await self._stored()
            if status and (halt := await self._topic_fault(status)):
                return replace(status, halt=halt if halt.lasting else status.halt or halt)
        return status

    async def load(self) -> JobStatus:
        status = await self.find()
        if status is None:
            await self._check_not_expired()
        if status is None or status.deleted:
            place = self._brokers.connection.address
            raise UserError(f"there is no job {self._names.job} on {place}; `cutstream deploy` makes one")
        return status

    async def reload(self, job: Job) -> JobStatus:
        """The status of this very job, and not of a later one with its name."""
        status = await self.find()
        if status is None:
            await self._check_not_expired()
        if status is None or status.deleted or status.job.id != job.id:
            raise JobDeletedError(f"job {self._names.job} has been deleted")
        return status

    async def create(self, job: Job) -> None:
        job = replace(job, topic_ids=await self._known_ids(job))
        await self._brokers.write(self._partition, [Message(job.to_bytes(), f"job/{job.id}".encode())])

    async def remember_topics(self, job: Job) -> None:
        """For a job whose description has no topic ids."""
        if ids := await self._known_ids(job):
            await self._set("topics", {"ids": ids})

    async def mark_deleted(self) -> None:
        await self._set("deleted", {})

    async def halt(self, halt: Halt) -> None:
        await self._brokers.write(self._partition, [Message(halt.to_bytes(), b"halted")])

    async def clear_halt(self) -> None:
        await self._set("halted", None)

    async def set_waiting(self, reason: str | None, seconds: float = 0) -> None:
        """It lapses after so many seconds, as the worker may have died meanwhile."""
        await self._set("waiting", {"reason": reason, "until": time.time() + seconds} if reason else None)

    async def accept_losses(self, offsets: Mapping[str, int]) -> None:
        await self._set("losses", {"accepted": offsets})

    async def _stored(self) -> JobStatus | None:
        try:
            table = await self._brokers.read_table(self._partition)
        except MissingTopicError:
            return None
        described = next((value for key, value in table.items() if key.startswith("job/")), None)
        if described is None:
            return None
        job = Job.from_bytes(self._names, described)
        status = JobStatus(job, deleted="deleted" in table, topic_ids=job.topic_ids)
        what = f"a record in {self._partition.topic}"
        if "halted" in table:
            status = replace(status, halt=Halt.from_bytes(what, table["halted"]))
        if "losses" in table:
            with documents.reading(what, table["losses"]) as fields:
                losses = {source: int(offset) for source, offset in fields["accepted"].items()}
                status = replace(status, accepted_losses=losses)
        if "waiting" in table:
            with documents.reading(what, table["waiting"]) as fields:
                if time.time() < fields["until"]:
                    status = replace(status, waiting=str(fields["reason"]))
        if "topics" in table:
            with documents.reading(what, table["topics"]) as fields:
                status = replace(status, topic_ids=dict(fields["ids"]))
        return status

    async def _topic_ids(self, job: Job) -> dict[str, str | None]:
        return await self._brokers.topic_ids(sorted({*job.sources, *map(job.names.topic, job.own_topics)}))

    async def _known_ids(self, job: Job) -> dict[str, str]:
        return {topic: found for topic, found in (await self._topic_ids(job)).items() if found}

    async def _topic_fault(self, status: JobStatus | None) -> Halt | None:
        if status is None or status.deleted:
            return None
        return replaced_topic(status.job, status.topic_ids, await self._topic_ids(status.job))

    async def _check_not_expired(self) -> None:
        try:
            extent = await self._brokers.extent(self._partition)
        except MissingTopicError:
            return
        if extent.start:
            raise UserError(
                f"the description of job {self._names.job} has been removed from {self._partition.topic}, "
                f"which must have cleanup.policy=compact. {start_afresh(self._names)}"
            )

    async def _set(self, key: str, fields: Mapping[str, Any] | None) -> None:
        value = None if fields is None else documents.dump(fields)
        await self._brokers.write(self._partition, [Message(value, key.encode())])


class JobDeletedError(UserError):
    pass
