"""The labels topic, which holds a job's solution: a message for each vertex, under its name."""

from collections.abc import Collection, Sequence
from contextlib import aclosing
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, vertex_keys
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import results
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.windows.spec import Windows


def check(plan: Plan, windows: Windows | None) -> None:
    """Refuse `--labels` for a job that could never have any."""
    if windows:
        raise UserError(
            "--labels cannot take --window: the topic has one label for each vertex, "
            "and each window has a solution of its own"
        )
    if "u" not in plan.events.fields:
        raise UserError(f"--labels needs a solution on vertices, and {plan.topology.name} has none")


def label_value(label: int, previous: int | None) -> bytes:
    before = b"null" if previous is None else b"%d" % previous
    return b'{"label":%d,"previous":%s,"version":%d}' % (label, before, documents.VERSION)


class LastCommit(NamedTuple):
    """What each transaction notes, even one that changes no label."""

    progress: int = -1
    """The sum of the routed offsets behind the labels."""
    next_label: int = 0

    def to_note(self, job: Job) -> str:
        return documents.dump({"job": job.id, **self._asdict()}).decode()


async def last_commit(brokers: Brokers, job: Job) -> LastCommit:
    """Kafka forgets a note after a week, and the latest result says the same unless a crash came between."""
    known = [LastCommit()]
    if outcome := await results.latest(brokers, job):
        next_label = outcome.fields.get("labels", {}).get("next_label", 0)
        known.append(LastCommit(sum(outcome.coverage.snapshots), next_label))
    group = job.names.topic(Topic.LABELS)
    for commit in (await brokers.admin.call(lambda admin: admin.committed_offsets(group))).values():
        with documents.reading(f"the offset of group {group}", commit.metadata.encode()) as fields:
            if fields["job"] == job.id:
                known.append(LastCommit(int(fields["progress"]), int(fields["next_label"])))
    return LastCommit(*map(max, zip(*known, strict=True)))


class LabelTable:
    """What the topic holds, or its part for some names. It never shows half of an update."""

    def __init__(self, brokers: Brokers, job: Job, only: Collection[bytes] | None = None) -> None:
        if not job.labels:
            raise UserError(f"job {job.names.job} keeps no labels, as it was deployed without --labels")
        self._brokers, self._job, self._only = brokers, job, only
        self._position = 0
        self._values: dict[bytes, bytes] = {}

    async def catch_up(self) -> None:
        job, only, position = self._job, self._only, self._position
        changes: dict[bytes, bytes | None] = {}
        reading = self._brokers.read(job.names.partition(Topic.LABELS), position, committed=True)
        async with aclosing(reading) as polls:
            async for records in polls:
                changes |= {
                    r.key: r.value for r in records if (only is None or r.key in only) and job.wrote(r)
                }
                position = records[-1].offset + 1 if records else position
        self._position = position
        for name, value in changes.items():
            if value is None:
                self._values.pop(name, None)
            else:
                self._values[name] = value
        if changes:
            vars(self).pop("_sorted", None)

    def get(self, name: str) -> dict[str, Any] | None:
        """The fields `label` and `previous`."""
        value = self._values.get(_message_key(name))
        return None if value is None else label_fields(value)

    @property
    def labels(self) -> Labels:
        return self._sorted[0]

    @property
    def names(self) -> Array:
        """As bytes, in the order of `labels`."""
        return self._sorted[1]

    def names_of(self, keys: Ints) -> list[str]:
        return [name.decode(errors="replace") for name in self.names[np.searchsorted(self.labels.keys, keys)]]

    @cached_property
    def _sorted(self) -> tuple[Labels, Array]:
        names, count = self._values.keys(), len(self._values)
        lengths = np.fromiter(map(len, names), np.int64, count)
        keys, _ = vertex_keys(Text.packed(np.frombuffer(bytearray().join(names), np.uint8), lengths))
        labels = np.fromiter(
            (label_fields(value)["label"] for value in self._values.values()), np.int64, count
        )
        order = np.argsort(keys)
        return Labels(keys[order], labels[order]), np.fromiter(names, object, count)[order]


async def lookup(brokers: Brokers, job: Job, vertices: Sequence[str]) -> dict[str, dict[str, Any] | None]:
    table = LabelTable(brokers, job, set(map(_message_key, vertices)))
    await table.catch_up()
    return {vertex: table.get(vertex) for vertex in vertices}


async def previous(brokers: Brokers, job: Job) -> Labels | None:
    """The topic's labels, for a solver to keep, if the job has any."""
    if not job.labels:
        return None
    table = LabelTable(brokers, job)
    await table.catch_up()
    if not len(table.labels.keys):
        return None
    return replace(table.labels, next_label=(await last_commit(brokers, job)).next_label or None)


def _message_key(name: str) -> bytes:
    """A number has one spelling, however the input wrote it."""
    (key,), _ = vertex_keys(Text.of([name]))
    return b"%d" % key if 0 <= key < FIRST_TEXT_KEY else name.encode()


def label_fields(value: bytes) -> dict[str, Any]:
    with documents.reading("a label", value) as fields:
        return {"label": int(fields["label"]), "previous": fields["previous"]}
