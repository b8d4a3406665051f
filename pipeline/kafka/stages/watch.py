"""A worker's eye on its job's record: it reads halts and deletion there, and writes its own failure."""

import asyncio
import contextlib
import time
from collections.abc import Collection
from typing import NoReturn

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.whole_batches import UnreadableBatchError
from cutstream.pipeline.kafka.job.halts import Halt, HaltError, unreadable
from cutstream.pipeline.kafka.job.record import Job, JobDeletedError, JobRecord, JobStatus
from cutstream.pipeline.kafka.stages.vitals import Vitals
from cutstream.pipeline.kafka.wire.names import Names, Role

WATCH_SECONDS = 3
TROUBLE_SECONDS = 120
PROVEN_SECONDS = 15
"""A worker that has served a role for this long since another failed in it shows that the job goes on."""


class Watch:
    job: Job
    """Known once it has begun."""

    def __init__(self, brokers: Brokers, names: Names, vitals: Vitals) -> None:
        self._record = JobRecord(brokers, names)
        self._vitals = vitals
        self._roles: Collection[Role] = ()
        self._told = False

    async def begin(self, roles: Collection[Role]) -> Job:
        """The job, if it may be worked on."""
        status = await self._record.load()
        self.job, self._roles = status.job, roles
        await self._heed(status)
        if not status.topic_ids:  # Release 1 kept none.
            await self._record.remember_topics(self.job)
        return self.job

    async def try_again(self) -> None:
        """Clear a halt in one of this worker's roles. If the cause remains, it will be found again."""
        if self._is_ours((await self._record.reload(self.job)).halt):
            await self._record.clear_halt()

    async def run(self) -> NoReturn:
        """Until the job is deleted, or halted for good."""
        doubted_since = time.monotonic()
        while True:
            status = await self._record.reload(self.job)
            self._vitals.heard_from_kafka(status.halted)
            await self._heed(status)
            await self._tell_trouble(status)
            if not self._is_ours(status.halt) or self._vitals.why_not_serving():
                doubted_since = time.monotonic()
            elif time.monotonic() - doubted_since > PROVEN_SECONDS:
                await self._record.clear_halt()
                doubted_since = time.monotonic()
            await asyncio.sleep(WATCH_SECONDS)

    async def report(self, error: Exception, role: Role | None = None) -> None:
        """Put on record why this worker ends, for `status`, `result` and the other workers' probes."""
        if isinstance(error, JobDeletedError):
            return
        error = unreadable(self.job, error) if isinstance(error, UnreadableBatchError) else error
        with contextlib.suppress(UserError):  # The first error says more.
            status = await self._record.reload(self.job)
            if not (status.halt and status.halt.lasting):
                lasting = isinstance(error, HaltError) and error.lasting
                await self._record.halt(Halt(_reason(error, role), lasting, role))

    async def _heed(self, status: JobStatus) -> None:
        if status.halt and status.halt.lasting:
            if not status.topic_ids:  # Nothing else would tell the topic from a later one of its name.
                await self._record.halt(status.halt)
            raise HaltError(status.halt.reason, lasting=True)

    async def _tell_trouble(self, status: JobStatus) -> None:
        trouble = self._vitals.trouble
        if (trouble and not status.waiting) or (self._told and not trouble):
            await self._record.set_waiting(trouble, TROUBLE_SECONDS)
            self._told = bool(trouble)

    def _is_ours(self, halt: Halt | None) -> bool:
        return halt is not None and not halt.lasting and halt.role in (None, *self._roles)


def _reason(error: Exception, role: Role | None) -> str:
    if isinstance(error, HaltError):
        return str(error)
    cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    cause = " ".join(cause.split())[:2000].rstrip(".")
    return f"the {role or 'worker process'} failed: {cause}. Nothing is lost: mend that, and start it again."
