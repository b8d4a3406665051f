"""`where` and `map` on Kafka."""

import asyncio
import json
import random
from dataclasses import replace

import pytest
from aiokafka import ConsumerRecord, TopicPartition

import cutstream
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.job.routing import Routing
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from tests.pipeline.kafka import flows
from tests.pipeline.kafka.stops import assert_reported
from tools.rig import embedded, eventually, tally

COLUMNS = "u=payer,v=payee"
FLOW = ("--flow", "tests.pipeline.kafka.flows:flow")


def payments(count, first=0):
    rows = (
        {
            "payer": f"p{n % 211}",
            "payee": f"s{n % 53}",
            "amount": n % 7,
            "currency": ("EUR", "USD")[n % 3 == 0],
        }
        for n in range(first, first + count)
    )
    return [json.dumps(row).encode() for row in rows]


def write(path, messages):
    path.write_bytes(b"\n".join(messages))
    return path


@pytest.fixture
def folder(tmp_path, monkeypatch, request):
    monkeypatch.setenv("FLOW_FOLDER", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath))
    return tmp_path


@pytest.mark.kafka
def test_where_is_stored_with_the_job_and_filters_messages_and_files_alike(job, kafka, tmp_path):
    settings = ("dicut", "--memory", "256KiB", "--columns", f"{COLUMNS},w=amount")
    where = ("--where", "currency == 'EUR' and amount > 2")
    source, rows = kafka.new_topic(), payments(3000)
    job.run("deploy", *settings, *where, "--topic", source)
    assert "--where" in job.attempt("deploy", *settings, "--topic", source).err
    job.worker()
    file = write(tmp_path / "payments.jsonl", rows)

    kafka.send(source, rows)
    job.run("feed", file)

    assert tally(job.result()) == embedded(*settings, *where, file, file)
    assert job.status()["where"] == [where[1]]


@pytest.mark.kafka
def test_a_map_keeps_several_batches_in_flight_and_its_failure_loses_nothing(job, kafka, folder):
    job.environment["CUTSTREAM_KAFKA_SESSION_TIMEOUT_MS"] = "60000"  # A rebalance would have rows read twice.
    source, rows = kafka.new_topic(), payments(3000)
    job.run("deploy", "dicut", "--memory", "256KiB", "--columns", COLUMNS, "--topic", source, *FLOW)
    assert b"flows" not in kafka.read(job.topic("job"))[0].value
    assert "needs --flow" in job.attempt("worker").err
    assert "other steps" in job.attempt("worker", "--flow", "tests.pipeline.kafka.flows:other").err
    assert job.status()["halted"] is None

    (folder / "slow").touch()
    (folder / "calls").touch()
    worker = job.start("worker", "--snapshot-interval", 0.3, *FLOW)
    for part in range(3):
        kafka.send(source, rows[part * 500 : (part + 1) * 500], linger_ms=200)
        eventually(lambda calls=part + 1: f"\n{calls} " in "\n" + (folder / "calls").read_text())
    (folder / "slow").unlink()
    job.result()
    eventually(
        lambda: job.status()["lag"]["router"] == 0
    )  # Uncommitted rows would go through the step again.

    (folder / "broken").touch()
    kafka.send(source, rows[1500:])
    assert worker.wait() == 2
    assert_reported(
        job, "step in_cents", f"{source}/0, offset 150", "the model server is away", "start it again"
    )

    (folder / "broken").unlink()
    job.start("worker", "--snapshot-interval", 0.3, *FLOW)
    eventually(lambda: not job.status()["halted"])
    file = write(folder / "payments.jsonl", rows)
    assert "needs --flow" in job.attempt("feed", file).err
    job.run("feed", file, *FLOW)
    counted = tally(job.result())
    stepped = sum(int(line.split()[1]) for line in (folder / "calls").read_text().splitlines())
    assert stepped == 2 * 2000
    assert counted == tally(flows.flow.run([file, file], columns=COLUMNS).to_dict())


@pytest.mark.parametrize("seed", range(5))
def test_each_row_counts_once_when_a_replayed_step_answers_otherwise(seed):
    dice = random.Random(seed)

    def guess(rows):
        """Keeps a row, drops it or spoils it, and moves it to other vertices."""
        columns = {"u": ["a", "b", "c"], "v": ["c", "d"], "w": [1, 1, 0, -1]}
        return {name: dice.choices(values, k=len(rows)) for name, values in columns.items()}

    flow = cutstream.Flow().map(guess).where("w != 0").into("dicut")
    plan, place = flow._planned, TopicPartition("payments", 0)
    job = Job(Names("a"), plan.settings, 3, 1, place.topic, flow=flow._steps.fingerprint)
    routing = Routing(job, plan, flow._steps)
    log = [ConsumerRecord(*place, n, 0, 0, None, row, None, 0, 0, ()) for n, row in enumerate(payments(300))]
    partitions, counted = [SourceOffsets() for _ in range(3)], []

    for crashed in (True, True, True, False):
        end = dice.randrange(1, 300) if crashed else 300
        shipment = asyncio.run(routing.route(Delivery(place, 0, end, log[:end])))
        reached = dice.sample(range(3), dice.choice([1, 2])) if crashed else range(3)
        for number in reached:
            for data in shipment.batches[number]:
                for new in partitions[number].admit(RoutedBatch.from_bytes(data, plan.events)):
                    counted += [*new.batch.ids, *new.skipped, *new.rejected]

    assert sorted(counted) == list(range(300))


@pytest.mark.parametrize(
    "feature",
    [
        {"where": ("w > 1",)},
        {"flow": "f00d"},
        {"labels": True},
        {"schema_registry": "http://127.0.0.1:8081"},
        {"debezium": True},
        {"columns": "u=@key,v=payee"},
    ],
    ids=lambda feature: next(iter(feature)),
)
def test_a_job_that_release_1_would_misread_has_a_version_that_it_refuses(feature):
    plain = Job(Names("a"), cutstream.Flow().into("dicut")._planned.settings, 4, 1)
    job = replace(plain, **feature)

    assert [json.loads(each.to_bytes())["version"] for each in (plain, job)] == [1, 2]
    assert Job.from_bytes(job.names, job.to_bytes()) == job
    assert job.differences(plain)


@pytest.mark.kafka
def test_a_model_gives_the_predictions_of_each_window(job, kafka, folder):
    rows = [
        json.dumps({"u": n % 40, "v": 40 + n % 23, "time": 1_700_000_000 + n}).encode() for n in range(900)
    ]
    file = write(folder / "rivals.jsonl", rows)

    async def gathered(results):
        return {result.window_end: tally(result.to_dict()) async for result in results}

    with pytest.warns(UserWarning, match="replication factor"):
        deployed = asyncio.run(
            flows.rivals.deploy(job.name, kafka=job.address, topic=(source := kafka.new_topic()))
        )
    kafka.send(source, rows)
    job.start("worker", "--snapshot-interval", 0.3, "--flow", "tests.pipeline.kafka.flows:rivals")
    job.run("result", "--wait")

    expected = asyncio.run(gathered(flows.rivals.results(file)))
    assert len(expected) == 4
    assert asyncio.run(gathered(deployed.results(wait=True))) == expected
