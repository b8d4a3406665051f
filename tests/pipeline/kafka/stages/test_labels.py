"""The labels topic equals the job's last solution, as any consumer sees it."""

import asyncio
import csv
import json

import numpy as np
import pytest

from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.transactions import InterruptedTransactionError, Transactions
from cutstream.pipeline.kafka.job import labels
from cutstream.pipeline.kafka.job.record import JobRecord
from cutstream.pipeline.kafka.job.results import Coverage
from cutstream.pipeline.kafka.job.solver import Solved
from cutstream.pipeline.kafka.stages.label_writer import LabelWriter
from cutstream.pipeline.kafka.wire.names import Names, Topic
from tools.label_topic import compacted, label_messages

pytestmark = pytest.mark.kafka


def send(kafka, job, *pairs, op="+"):
    kafka.send(job.topic("input"), [json.dumps({"u": u, "v": v, "op": op}).encode() for u, v in pairs])
    return job.result()


def test_only_changes_are_written_and_they_outlive_the_finalizer(job, kafka, tmp_path):
    job.run("deploy", "cluster", "--complete", "--deletes", "--memory", "1MiB", "--labels", "--partitions", 2)
    worker = job.worker()
    result = send(kafka, job, ("ann", "Zoë"), (7, "007"), ("cy", "di"))
    first = label_messages(job)
    before = compacted(first)
    assert result["labels"]["vertices"] == len(first) == 6
    assert before["ann"] == before["Zoë"] != before["7"] == before["007"] != before["cy"] == before["di"]
    assert all(value["previous"] is None for _, value in first)

    worker.kill()
    job.worker()
    assert send(kafka, job, ("aa", "ab"))["labels"]["vertices"] == 8
    second = label_messages(job)
    assert sorted(name for name, _ in second[len(first) :]) == ["aa", "ab"]

    send(kafka, job, ("cy", "di"), op="-")
    send(kafka, job, *[(u, v) for u in ("aa", "ab") for v in ("ann", "Zoë")])
    messages, held = label_messages(job), {}
    for name, value in messages:
        assert value is None or value["previous"] == held.get(name) != value["label"]
        held[name] = value and value["label"]
    after = compacted(messages)
    assert after.keys() == {"ann", "Zoë", "aa", "ab", "7", "007"}
    assert after["aa"] == after["ann"] != after["7"] == before["7"]
    job.run("result", "--out", tmp_path / "labels.csv")
    with (tmp_path / "labels.csv").open() as file:
        assert {row["vertex"]: int(row["label"]) for row in csv.DictReader(file)} == after


def test_windows_and_points_are_refused(job):
    assert "cannot take --window" in job.attempt("deploy", "dicut", "--labels", "--window", "1h").err
    assert "solution on vertices" in job.attempt("deploy", "euclidean", "--dimension", 2, "--labels").err


async def write(writer, offset, label, next_label=None):
    """Give vertices 0 and 1 a label, as the solution at a routed offset."""
    coverage = Coverage([offset], {})
    if not await writer.prepare(coverage):
        return None
    solution = Labels(np.arange(2), np.full(2, label), next_label)
    return await writer.write(Solved({}, labels=solution), coverage)


def test_a_frozen_finalizer_cannot_overwrite_newer_labels_and_half_an_update_never_shows(job):
    async def scenario():
        async with Brokers(Connection(job.address)) as brokers:
            deployed = (await JobRecord(brokers, Names(job.name)).load()).job
            sleeper, successor = LabelWriter(brokers, deployed), LabelWriter(brokers, deployed)

            async def found():
                return await labels.lookup(brokers, deployed, ["0", "1.0", "2"])

            await write(sleeper, 1, label=10, next_label=50)
            await successor.prepare(Coverage([3], {}))
            assert (successor.labels.labels.tolist(), successor.labels.next_label) == ([10, 10], 50)
            assert (await write(successor, 3, label=10))["changed"] == 0
            with pytest.raises(InterruptedTransactionError):
                await write(sleeper, 2, label=20)
            assert await write(sleeper, 2, label=20) is None
            assert (await write(successor, 4, label=40))["changed"] == 2
            label = {"label": 40, "previous": 10}
            assert await found() == {"0": label, "1.0": label, "2": None}

            def dying():
                yield from [(b"0", labels.label_value(99, 40))] * 20_000
                raise KeyboardInterrupt

            partition = deployed.names.partition(Topic.LABELS)
            end, crashed = (
                (await brokers.extent(partition)).end,
                Transactions(brokers.connection, partition.topic),
            )
            await crashed.fence()
            with pytest.raises(KeyboardInterrupt):
                await crashed.write(partition, dying(), deployed.headers, "")
            assert (await brokers.extent(partition)).end > end and (await found())["0"] == label
            await successor.close()
            await write(successor, 5, label=41)
            assert (await found())["0"] == {"label": 41, "previous": 40}
            await asyncio.gather(sleeper.close(), successor.close(), crashed.close())

    job.run("deploy", "dicut", "--labels", "--partitions", 1)
    asyncio.run(scenario())
