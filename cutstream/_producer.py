"""Feeding a deployed job from an application."""

from contextlib import AsyncExitStack
from typing import Any, Self

from cutstream._input import Columns, paths_in
from cutstream._job import FilePath, Job
from cutstream.pipeline.base.errors import UserError


class Producer:
    """Sends events to a job in batches, which is far cheaper for the job than a message for each event.

        async with cutstream.Producer("payments", kafka="127.0.0.1:9092") as producer:
            await producer.send(frame)

    `kafka` and `config` are as for `Job`, whose `feed` does this and takes files too.
    """

    def __init__(self, job: str, *, kafka: str | None = None, config: FilePath | None = None) -> None:
        self._name, self._kafka, self._config = job, kafka, config
        self._job: Job | None = None

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            job = await stack.enter_async_context(Job(self._name, kafka=self._kafka, config=self._config))
            async with job._deployed():
                stack.pop_all()
        self._job = job
        return self

    async def __aexit__(self, *_: object) -> None:
        job, self._job = self._job, None
        if job:
            await job.__aexit__()

    async def send(self, data: Any, *, columns: Columns = None) -> int:
        """Send a table, or any other data in memory that `run` takes. Returns the number of rows.

        Once it returns, Kafka has the rows, and the job counts each once, whatever was retried on the way.
        A bad row raises UserError before any is sent.
        """
        if self._job is None:
            raise UserError("a Producer sends only inside `async with`")
        if paths_in(data):
            raise UserError("send files with `cutstream feed` or `Job.feed`, which can resume them")
        return await self._job._send(data, columns, whole=True)
