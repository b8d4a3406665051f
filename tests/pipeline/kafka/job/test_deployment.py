from pathlib import Path

import pytest

from tools.broker import free_port
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Rig, cutstream


@pytest.mark.kafka
def test_deploy_is_safe_to_repeat_and_refuses_changes_by_name(job: Rig, kafka: PlainClient) -> None:
    job.run("deploy", "dicut", "--seed", 1)
    job.run("deploy", "dicut", "--seed", 1)
    assert len(kafka.read(job.topic("job"))) == 1

    changed = job.attempt("deploy", "dicut", "--seed", 2, "--partitions", 8, "--replication-factor", 3)

    assert changed.status == 2
    assert "--seed (1 and 2), --partitions (4 and 8), --replication-factor (1 and 3)" in changed.err


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--topic", "misspelt"], "topic misspelt does not exist"),
        (["--topic", "a b"], "not a valid name"),
        (["--topic", "cutstream.other.input"], "cannot start with cutstream."),
        (["--replication-factor", 3], "this cluster has 1"),
        (["--method", "guess"], "no dicut method 'guess'"),
        (["--columns", "payer=a"], "payer"),
    ],
)
def test_a_refused_deployment_creates_nothing(
    job: Rig, kafka: PlainClient, flags: list[str], complaint: str
) -> None:
    refused = job.attempt("deploy", "dicut", *flags)

    assert refused.status == 2
    assert complaint in refused.err
    assert not [topic for topic in kafka.topics() if job.name in topic or topic == "misspelt"]


@pytest.mark.kafka
def test_delete_stops_the_workers_and_removes_only_the_jobs_own_topics(job: Rig, kafka: PlainClient) -> None:
    source = kafka.new_topic()
    kafka.send(source, edge_messages(5))
    cutstream("deploy", "dicut", "--job", f"{job.name}-input", "--kafka", job.address)
    others = kafka.topics()
    job.run("deploy", "dicut", "--topic", source)
    worker = job.worker()
    assert job.result()["events"] == 5

    job.run("delete")

    assert worker.wait() == 0
    assert "has been deleted" in worker.output
    assert kafka.topics() - {"__consumer_offsets"} == others - {"__consumer_offsets"}
    assert not [group for group in kafka.groups() if job.name in group]
    assert f"there is no job {job.name}" in job.attempt("status").err

    job.run("deploy", "dicut", "--topic", source)
    job.worker()
    assert job.result()["events"] == 5


@pytest.mark.kafka
@pytest.mark.parametrize("command", [["worker"], ["feed", "-"], ["result"], ["status"], ["delete"]])
def test_a_job_that_was_never_deployed_gets_a_clear_answer(job: Rig, command: list[str]) -> None:
    refused = job.attempt(*command)

    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert f"there is no job {job.name}" in refused.err


@pytest.mark.parametrize("command", [["deploy", "dicut"], ["worker"], ["result", "--wait"], ["status"]])
def test_an_unreachable_broker_gets_a_clear_answer(command: list[str], tmp_path: Path) -> None:
    address = f"127.0.0.1:{free_port()}"

    refused = Rig(address, tmp_path).attempt(*command)

    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert f"cannot connect to Kafka at {address}" in refused.err


@pytest.mark.parametrize("name", ["", "a.b", "-a", "a b", "a\n", "é", "a" * 101])
def test_a_job_name_must_be_plain(name: str) -> None:
    refused = cutstream("status", f"--job={name}", "--kafka", f"127.0.0.1:{free_port()}")

    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert "must be 1 to 100 letters" in refused.err
