"""The search box on a job: labels from its labels topic, and pairs from its snapshots."""

import asyncio
from collections.abc import Sequence
from typing import Any

from cutstream.pipeline.core.state import State
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import answers, results
from cutstream.pipeline.kafka.job.labels import LabelTable
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.web import search


class JobSearch:
    """The labels are read when they are first wanted, and after that only those that have changed."""

    def __init__(self, brokers: Brokers, job: Job, topology: Topology) -> None:
        self._brokers, self._job, self._has_pairs = brokers, job, topology.pairs_of is not None
        self._table = LabelTable(brokers, job)
        self._held: tuple[results.Outcome | None, State] | None = None
        self._table_lock, self._state_lock = asyncio.Lock(), asyncio.Lock()

    async def labels(self) -> Labels:
        async with self._table_lock:
            await self._table.catch_up()
            return await asyncio.to_thread(lambda: self._table.labels)

    async def lookup(self, names: Sequence[str]) -> dict[str, dict[str, Any] | None]:
        async with self._table_lock:
            await self._table.catch_up()
            return {name: self._table.get(name) for name in names}

    async def cluster(self, name: str) -> dict[str, Any] | None:
        async with self._table_lock:
            await self._table.catch_up()
            labels = await asyncio.to_thread(lambda: self._table.labels)
            found = search.members_of(name, labels, self._table.names_of)
        if found is None or not self._has_pairs:
            return found
        async with self._state_lock:  # A state is not safe across threads.
            latest = await results.latest(self._brokers, self._job)
            if self._held is None or self._held[0] != latest:
                self._held = None  # The next one needs the room.
                self._held = latest, (await answers.merged_state(self._brokers, self._job))[0]
            return found | {"pairs": await asyncio.to_thread(search.pairs_in, found, labels, self._held[1])}
