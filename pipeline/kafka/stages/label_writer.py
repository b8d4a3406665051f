"""How the finalizer keeps the labels topic equal to its last solution."""

import asyncio
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.transactions import InterruptedTransactionError, Transactions
from cutstream.pipeline.kafka.job import answers
from cutstream.pipeline.kafka.job.labels import LabelTable, LastCommit, label_value, last_commit
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage
from cutstream.pipeline.kafka.job.solver import Solved
from cutstream.pipeline.kafka.job.solver_process import among
from cutstream.pipeline.kafka.wire.names import Topic

_LOOK_SECONDS = 0.01


class LabelWriter:
    """It fences other writers, then learns how far they had come, and writes only if it is as far.

    So a finalizer that was frozen cannot put older labels over newer ones, even after it has reconnected.
    """

    def __init__(self, brokers: Brokers, job: Job) -> None:
        self._brokers, self._job = brokers, job
        self._partition = job.names.partition(Topic.LABELS)
        self._transactions = Transactions(brokers.connection, self._partition.topic)
        self._progress = -1
        self._names: Array = np.empty(0, object)
        self.labels: Labels | None = None
        """What the topic holds, for as long as nobody else can have written to it."""

    async def prepare(self, coverage: Coverage) -> bool:
        """Become the writer, unless the topic has labels for later snapshots than these."""
        progress = sum(coverage.snapshots)
        # The first look only spares the real finalizer from being fenced for nothing.
        if self.labels is None and progress >= (await last_commit(self._brokers, self._job)).progress:
            await self._transactions.fence()
            last, table = await last_commit(self._brokers, self._job), LabelTable(self._brokers, self._job)
            await table.catch_up()
            labels, self._names = await asyncio.to_thread(lambda: (table.labels, table.names))
            self._progress, self.labels = last.progress, replace(labels, next_label=last.next_label or None)
        return self.labels is not None and progress >= self._progress

    async def write(self, solved: Solved, coverage: Coverage) -> dict[str, Any]:
        """Commit what has changed, and return the result's field `labels`. Without a solution, none does."""
        old, new = self.labels, solved.labels
        assert old is not None
        kept = {"vertices": len(old.keys), "changed": 0, "next_label": old.next_label or 0}
        if new is None:
            return kept | {"stale": solved.why_no_labels}
        is_new = ~among(new.keys, old.keys)
        try:
            added = solved.new_names or await self._find_names(new.keys[is_new])
        except UserError as error:
            return kept | {"stale": str(error)}
        names, messages, changed = await asyncio.to_thread(_changes, old, self._names, new, is_new, added)
        commit = LastCommit(sum(coverage.snapshots), new.next_label or 0)
        try:
            last = await self._transactions.write(
                self._partition, messages, self._job.headers, commit.to_note(self._job)
            )
        except InterruptedTransactionError:
            await self.close()
            raise
        self.labels, self._names, self._progress = new, names, commit.progress
        # Readers see a transaction only once its marker follows it, a moment after the commit.
        while last is not None and (await self._brokers.extent(self._partition)).end <= last + 1:  # noqa: ASYNC110
            await asyncio.sleep(_LOOK_SECONDS)
        return {"vertices": len(new.keys), "changed": changed, "next_label": commit.next_label}

    async def close(self) -> None:
        self.labels, self._names = None, np.empty(0, object)
        await self._transactions.close()

    async def _find_names(self, keys: Array) -> list[bytes]:
        return [name.encode() for name in await answers.names_of(self._brokers, self._job, keys)]


def _changes(
    old: Labels, old_names: Array, new: Labels, is_new: Array, added: list[bytes]
) -> tuple[Array, Iterator[tuple[bytes, bytes | None]], int]:
    """The names of the new solution, the messages that lead to it, and their number."""
    none_gone = len(new.keys) - len(added) == len(old.keys)
    stays = np.ones(len(old.keys), np.bool_) if none_gone else among(old.keys, new.keys)
    names, before = np.empty(len(new.keys), object), np.zeros(len(new.keys), np.int64)
    names[is_new] = np.fromiter(added, object, len(added))
    names[~is_new], before[~is_new] = old_names[stays], old.labels[stays]
    rows, gone = np.flatnonzero(is_new | (before != new.labels)), old_names[~stays]

    def messages() -> Iterator[tuple[bytes, bytes | None]]:
        yield from ((name, None) for name in gone)
        columns = (column[rows].tolist() for column in (names, new.labels, before, is_new))
        for name, label, previous, is_first in zip(*columns, strict=True):
            yield name, label_value(label, None if is_first else previous)

    return names, messages(), len(rows) + len(gone)
