"""Clusters whose administrators make the topics, and grant only what is asked for."""

import os
import shlex
import subprocess

import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.job.topic_settings import IN_SYNC, plan_topics
from cutstream.pipeline.kafka.wire.names import Names
from tests.pipeline.kafka.locks import GUEST, PASSWORD
from tools.broker import free_port
from tools.broker.java import java_command
from tools.plain_client import edge_messages
from tools.rig import Rig, eventually

SMALL = ("cluster", "--memory", "256KiB", "--partitions", 2)


def create_topics(kafka, script, **changed):
    """Do what its lines for kafka-topics.sh say, which is quicker than starting that for each."""
    for words in (shlex.split(line) for line in script.splitlines() if line.startswith("kafka-topics.sh")):
        name, partitions, copies = words[5:10:2]
        config = dict(word.split("=", 1) for word in words[11::2]) | changed.get(name.split(".")[-1], {})
        kafka.new_topic(int(config.pop("partitions", partitions)), int(copies), name, config)


def run_with_kafkas_tools(lines, address):
    tools = {"kafka-topics.sh": "TopicCommand", "kafka-acls.sh": "AclCommand"}
    functions = [
        f'{tool}() {{ {shlex.join(java_command(f"org.apache.kafka.tools.{main}"))} "$@"; }}'
        for tool, main in tools.items()
    ]
    variables = {"BROKER": address, "PRINCIPAL": f"User:{GUEST}"}
    subprocess.run(["bash", "-ec", "\n".join([*functions, *lines])], env=os.environ | variables, check=True)


@pytest.mark.kafka
def test_what_a_dry_run_prints_is_enough_for_the_whole_life_of_a_job(job, kafka, locks, monkeypatch):
    source = kafka.new_topic()
    flags = (*SMALL, "--topic", source, "--labels")
    lines = job.run("deploy", *flags, "--dry-run").out.splitlines()
    assert not [topic for topic in kafka.topics() if job.name in topic]
    job.address = locks.address("SASL_PLAINTEXT")
    login = {"SECURITY_PROTOCOL": "SASL_PLAINTEXT", "SASL_USERNAME": GUEST, "SASL_PASSWORD": PASSWORD}
    for name, value in login.items():
        monkeypatch.setenv(f"CUTSTREAM_KAFKA_{name}", value)
    assert f"lacks a permission on topic {job.topic('job')}" in job.attempt("deploy", *flags).err

    run_with_kafkas_tools([lines[1], *(line for line in lines if "kafka-acls" in line)], kafka.address)
    eventually(lambda: "would not create topic" in job.attempt("deploy", *flags).err)
    create_topics(kafka, "\n".join(lines[2:]))

    assert "unchecked" not in job.run("deploy", *flags).err
    kafka.send(source, edge_messages(20))
    worker = job.worker()
    assert job.result()["events"] == 20
    assert job.run("lookup", "shop-3", "--json").json()["label"] is not None
    assert job.status()["workers"]
    eventually(lambda: kafka.extent(job.topic("routed"))[0])
    job.run("delete")
    assert worker.wait() == 0
    assert not [name for name in kafka.topics() | kafka.groups() if job.name in name]


@pytest.mark.kafka
def test_topics_that_were_made_beforehand_are_checked(job, kafka):
    create_topics(
        kafka,
        job.run("deploy", *SMALL, "--dry-run").out,
        job={"cleanup.policy": "delete", "retention.ms": 60_000},
        input={"cleanup.policy": "compact"},
        routed={"retention.bytes": 1 << 30},
        states={"partitions": 3, "max.message.bytes": 100_000},
    )
    kafka.send(job.topic("feeds"), [b"of an earlier job"])

    refused = job.attempt("deploy", *SMALL)

    assert refused.status == 2
    for topic, fault in [
        ("job", "has cleanup.policy=delete, and with retention.ms=60000 it would lose records"),
        ("input", "has cleanup.policy=compact"),
        ("routed", "has retention.bytes=1073741824"),
        ("states", "has 3 partitions, not 2"),
        ("states", "has max.message.bytes=100000"),
        ("feeds", "has held messages before"),
    ]:
        assert f"{job.topic(topic)} {fault}" in refused.err
    assert kafka.extent(job.topic("job")) == (0, 0)


@pytest.mark.kafka
def test_settings_can_be_overridden_but_not_so_that_the_job_would_vanish(job, kafka):
    def deploy(*settings):
        return job.attempt("deploy", *SMALL, *(f"--topic-config={setting}" for setting in settings))

    assert "would lose records" in deploy("job:cleanup.policy=delete", "retention.ms=1000").err
    assert "leaves it to the cluster" in deploy("states:segment.mss=1").err
    assert f"must not lower the cluster's {IN_SYNC} of 1" in deploy(f"{IN_SYNC}=0").err
    assert "did you mean 'states'" in deploy("state:segment.ms=1").err
    assert not [topic for topic in kafka.topics() if job.name in topic]

    done = deploy("segment.ms=14400000", "states:segment.ms=", "results:retention.ms=86400000")

    assert done.status == 0 and "would lose messages" in done.err
    default = kafka.config(kafka.new_topic())["segment.ms"]
    assert [kafka.config(job.topic(topic))["segment.ms"] for topic in ("job", "states")] == [
        "14400000",
        default,
    ]


@pytest.mark.parametrize(
    ("copies", "clusters_own", "set_to"),
    [(3, 1, "2"), (3, 2, None), (5, 3, None), (3, None, None), (2, 2, None)],
)
def test_the_clusters_replicas_in_sync_are_never_lowered(copies, clusters_own, set_to):
    job = Job(Names("a"), Settings("dicut"), 4, copies, labels=True)

    plans = plan_topics(job, {}, clusters_own)

    assert {plan.config.get(IN_SYNC) for plan in plans} == {set_to}
    assert all(int(plan.config.get("segment.bytes", 1 << 30)) >= 50 << 20 for plan in plans)
    with pytest.raises(UserError, match="must not lower"):
        plan_topics(job, {IN_SYNC: 1}, 2)


def test_a_dry_run_needs_no_cluster_and_quotes_what_it_is_given(tmp_path):
    rig = Rig(f"127.0.0.1:{free_port()}", tmp_path)

    printed = rig.run("deploy", "dicut", "--dry-run", "--topic-config", "input:compression.type=a b; c")

    assert "assuming a cluster of three" in printed.err
    (words,) = (shlex.split(line) for line in printed.out.splitlines() if rig.topic("input") in line)
    assert words[8:10] == ["--replication-factor", "3"] and "compression.type=a b; c" in words
