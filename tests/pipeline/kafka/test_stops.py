"""A job that cannot go on says so in `status`, in `result` and at /ready, with the way on."""

import re

import pytest

from tests.pipeline.kafka.stops import assert_reported, probed_worker
from tools.plain_client import edge_messages
from tools.rig import eventually

pytestmark = pytest.mark.kafka

SMALL = ("dicut", "--memory", "64KiB", "--partitions", 1)


def test_a_deleted_source_stops_the_job_and_a_recreated_one_does_not_start_it(job, kafka):
    source = kafka.new_topic()
    job.run("deploy", *SMALL, "--topic", source)
    kafka.send(source, edge_messages(1000))
    worker, ready = probed_worker(job)
    assert job.result()["events"] == 1000

    kafka.delete_topic(source)

    eventually(lambda: ready().startswith(f"503 stopped: topic {source} has been deleted"))
    assert_reported(job, f"topic {source} has been deleted", "cutstream delete")
    eventually(lambda: "/ready gives the reason" in worker.output)
    assert worker.terminate() == 2

    kafka.new_topic(name=source)
    kafka.send(source, edge_messages(1500, first=1000))

    for refused in (job.attempt("worker"), job.attempt("deploy", *SMALL, "--topic", source, "--accept-loss")):
        assert refused.status == 2 and "deleted and recreated" in refused.err
    assert_reported(job, f"topic {source} has been deleted and recreated")
    assert job.run("result", "--json").json()["events"] == 1000


def test_a_source_that_is_recreated_under_a_frozen_router_is_not_read_from_the_old_offset(job, kafka):
    source = kafka.new_topic()
    job.environment["CUTSTREAM_KAFKA_SESSION_TIMEOUT_MS"] = "60000"
    job.run("deploy", *SMALL, "--topic", source)
    kafka.send(source, edge_messages(10))
    router = job.worker("router")
    eventually(lambda: job.status()["lag"]["router"] == 0)
    routed = kafka.extent(job.topic("routed"))

    router.freeze()
    kafka.delete_topic(source)
    kafka.send(kafka.new_topic(name=source), edge_messages(50))
    router.thaw()

    assert router.wait() == 2 and "deleted and recreated" in router.output
    assert kafka.extent(job.topic("routed")) == routed


@pytest.mark.parametrize("topic", ["input", "routed", "states"])
def test_a_topic_of_the_jobs_own_that_is_made_anew_is_noticed_without_a_worker(job, kafka, topic):
    job.run("deploy", *SMALL)
    kafka.delete_topic(job.topic(topic))
    kafka.new_topic(name=job.topic(topic))

    assert f"{job.topic(topic)} has been deleted and recreated" in job.status()["halted"]


def test_deploy_brings_back_a_topic_that_the_count_does_not_rest_on(job, kafka):
    job.run("deploy", *SMALL)
    kafka.delete_topic(job.topic("results"))
    assert "Repeat the job's deploy command" in job.status()["halted"]

    job.run("deploy", *SMALL)

    assert job.status()["halted"] is None


def test_a_description_that_has_expired_is_no_deletion(job, kafka):
    job.run("deploy", *SMALL)
    worker = job.worker("router")
    eventually(lambda: "running as" in worker.output)

    kafka.configure(job.topic("job"), {"cleanup.policy": "delete"})
    eventually(lambda: kafka.config(job.topic("job"))["cleanup.policy"] == "delete")
    kafka.expire(job.topic("job"), before=1)

    assert worker.wait() == 2
    for words in (worker.output, job.attempt("status").err, job.attempt("result").err):
        assert "must have cleanup.policy=compact" in words


def test_a_damaged_batch_is_named_and_can_be_given_up(job, kafka, cluster):
    source = kafka.new_topic()
    job.run("deploy", *SMALL, "--topic", source)
    for first in (0, 10, 20):
        kafka.send(source, edge_messages(10, first), linger_ms=500)
    with (cluster.brokers[0].data / f"{source}-0" / f"{0:020}.log").open("r+b") as log:
        log.seek(log.read().index(b"shop-15"))
        log.write(b"X")

    worker, ready = probed_worker(job)

    place = f"offset 10 of {source}/0 is damaged"
    eventually(lambda: place in ready())
    assert_reported(job, place, "--accept-loss")
    worker.terminate()

    kafka.expire(source, before=20)
    job.run("deploy", *SMALL, "--topic", source, "--accept-loss")
    job.worker()
    result = job.result()
    assert (result["events"], result["lost"]) == (20, {f"{source}/0": 10})


def test_a_job_that_rejects_every_message_gives_the_reason_in_place_of_zero(job, kafka):
    job.run("deploy", *SMALL)
    kafka.send(job.topic("input"), [b"[]", *(b'{"u": 1, "v": 2, "w": -%d}' % n for n in (1, 20, 300))])
    job.worker()

    for flags in (["--wait"], ["--json"], ["--time-limit", 1]):
        refused = job.attempt("result", *flags)
        assert (refused.status, refused.out) == (2, "")
        assert re.search(
            r"4 rows were rejected, most often because weight .* negative.*3 of the last 4", refused.err
        )
    assert "negative" in job.status()["commonest_rejection"]["reason"]
    assert "most often because weight" in job.run("status").out

    kafka.send(job.topic("input"), edge_messages(1))
    assert "4 rows were rejected, most often" in job.run("result", "--wait").err


def test_a_write_that_keeps_failing_is_reported_while_it_is_retried(job, kafka):
    job.run("deploy", *SMALL)
    # Kafka refuses a message without a key here, by a code that aiokafka does not know.
    kafka.configure(job.topic("routed"), {"cleanup.policy": "compact"})
    kafka.send(job.topic("input"), edge_messages(5))

    _, ready = probed_worker(job)

    eventually(lambda: ready().startswith("503 waiting for Kafka"))
    eventually(lambda: "WAITING" in job.run("status").out)
    kafka.configure(job.topic("routed"), {"cleanup.policy": "delete"})
    assert job.result()["events"] == 5
    eventually(lambda: ready() == "ok\n" and not job.status()["waiting"])
