"""Feeding a deployed job from an application."""

import asyncio
import os
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from cutstream._arguments import Columns, paths_in, read
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.timed import stamping


class Producer:
    """Sends events to a job in batches, which is far cheaper for the job than a message for each event.

        async with cutstream.Producer("payments", kafka="127.0.0.1:9092") as producer:
            await producer.send(frame)

    `kafka` and `config` are `--kafka` and `--kafka-config`, with the same defaults from the environment.
    """

    def __init__(
        self, job: str, *, kafka: str | None = None, config: str | os.PathLike[str] | None = None
    ) -> None:
        self._job = job
        self._address = kafka or os.environ.get("CUTSTREAM_KAFKA")
        self._config = config or os.environ.get("CUTSTREAM_KAFKA_CONFIG")
        self._open: AsyncExitStack | None = None
        self._one_at_a_time = asyncio.Lock()

    async def __aenter__(self) -> Self:
        from cutstream.pipeline.kafka.client.brokers import Brokers
        from cutstream.pipeline.kafka.client.connection import Connection
        from cutstream.pipeline.kafka.job.feed import Feeder, unrepeatable_feed
        from cutstream.pipeline.kafka.job.record import JobRecord
        from cutstream.pipeline.kafka.wire.names import Names

        connection = Connection.configure(self._address, Path(self._config) if self._config else None)
        async with AsyncExitStack() as stack:
            brokers = await stack.enter_async_context(Brokers(connection))
            job = (await JobRecord(brokers, Names(self._job)).load()).job
            self._events = stamping(with_windows(Plan(job.settings), job.windows).events)
            self._columns = job.columns
            self._feeder, self._feed = Feeder(brokers, job, self._events), unrepeatable_feed()
            self._open = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._open:
            await self._open.aclose()
        self._open = None

    async def send(self, data: Any, *, columns: Columns = None) -> int:
        """Send a table, or any other data in memory that `run` takes. Returns the number of rows.

        Once it returns, Kafka has the rows, and the job counts each once, whatever was retried on the way.
        A bad row raises UserError before any is sent.
        """
        from cutstream.pipeline.kafka.job.feed import unrepeatable_feed

        if self._open is None:
            raise UserError("a Producer sends only inside `async with`")
        if paths_in(data):
            raise UserError("send files with `cutstream feed`, which can resume them")
        async with self._one_at_a_time:
            feed = self._feed
            batches = read(data, self._events, columns or self._columns, first_id=feed.start)
            checked = await asyncio.to_thread(list, batches)
            # If this fails, nobody knows how far it got, so later rows must not follow on from it.
            self._feed = unrepeatable_feed()
            sent = await self._feeder.send(feed, checked, feed.start)
            self._feed = replace(feed, start=feed.start + sent)
        return sent
