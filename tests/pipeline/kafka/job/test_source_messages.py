"""Jobs on topics that confluent-kafka wrote, with a stand-in registry."""

import json

import pytest
from confluent_kafka import Producer

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.connection import Connection
from tools.payments import COLUMNS, FORMATS, as_json, payments, serializer
from tools.registry import StandInRegistry
from tools.rig import embedded, eventually, tally

PAYMENTS = payments(600)


def send(address, topic, messages, **options):
    producer = Producer({"bootstrap.servers": address, "enable.idempotence": True, **options})
    for message in messages:
        producer.produce(topic, partition=0, **message)
    assert producer.flush(120) == 0


def lines_file(path, objects):
    path.write_text("".join(json.dumps(value) + "\n" for value in objects))
    return path


def reasons(job, kafka):
    return [json.loads(letter.value)["reason"] for letter in kafka.read(job.topic("dead-letters"))]


@pytest.mark.kafka
def test_every_format_gives_the_state_of_a_file_even_through_an_outage(job, kafka, tmp_path):
    topic, where = kafka.new_topic(), ("--where", "currency == 'EUR' or payee.city == 'Zürich'")
    with StandInRegistry(authorization="Basic YW5uOnNlY3JldA==") as registry:
        client = {"url": registry.url, "basic.auth.user.info": "ann:secret"}
        writers = [serializer(name, client, name, in_header=way) for name in FORMATS for way in (False, True)]
        messages = [
            dict(
                zip(("value", "headers"), writers[row % 6](payment), strict=True), key=payment["payer"]["id"]
            )
            for row, payment in enumerate(PAYMENTS)
        ]
        send(job.address, topic, messages[:300])
        send(job.address, topic, [*messages[300:], {"value": b"\0\0\0\1\0?"}], **{"batch.num.messages": 1})
        flags = ("--schema-registry", registry.url, "--columns", COLUMNS.replace("payer.id", "@key"))
        job.run("deploy", "dicut", "--topic", topic, *flags, *where)
        job.environment["CUTSTREAM_KAFKA_BASIC_AUTH_USER_INFO"] = "ann:secret"
        registry.outage = 503, {}

        worker = job.worker()
        eventually(lambda: "cannot read the schema registry" in worker.output)
        assert not reasons(job, kafka)
        registry.outage = None
        result = job.result()

    file = lines_file(tmp_path / "payments.jsonl", map(as_json, PAYMENTS))
    assert tally(result) == embedded("dicut", file, "--columns", COLUMNS, *where) | {"rejected": 1}
    assert reasons(job, kafka) == ["written with schema 256, which is not in the registry"]
    assert "secret" not in worker.output


@pytest.mark.kafka
def test_change_events_leave_the_state_of_the_table(job, kafka, tmp_path):
    topic, flags = kafka.new_topic(), ("--columns", COLUMNS, "--where", "currency == 'EUR'")
    old, new = (list(map(as_json, some)) for some in (PAYMENTS[:300], PAYMENTS[300:]))
    changes = [{"op": "r", "after": row} for row in old]
    changes += [{"op": "u", "before": old[row], "after": new[row]} for row in range(200)]
    changes += [change for row in old[200:250] for change in ({"op": "d", "before": row}, None)]
    changes.append({"op": "u", "before": None, "after": new[299]})
    send(job.address, topic, [{"value": change and json.dumps(change)} for change in changes])
    job.run("deploy", "dicut", "--topic", topic, "--debezium", *flags)

    job.worker()
    result = job.result()

    table = lines_file(tmp_path / "table.jsonl", new[:200] + old[250:])
    assert result["state_digest"] == embedded("dicut", table, "--deletes", *flags)["state_digest"]
    assert result["events"] + result["skipped"] == 300 + 2 * 200 + 2 * 50
    (reason,) = reasons(job, kafka)
    assert "REPLICA IDENTITY FULL" in reason


def test_the_registry_has_properties_of_its_own(tmp_path):
    file = tmp_path / "client.properties"
    file.write_text(
        "schema.registry.basic.auth.user.info=ann:secret\nschema.registry.ssl.ca.location=ca.pem\n"
    )

    connection = Connection.configure(
        None, file, {"CUTSTREAM_KAFKA_SCHEMA_REGISTRY_URL": "http://127.0.0.1:1"}
    )

    assert connection.registry == {
        "url": "http://127.0.0.1:1",
        "ssl.ca.location": "ca.pem",
        "basic.auth.user.info": "ann:secret",
    }
    assert "secret" not in repr(connection)
    file.write_text("schema.registry.ssl.cipher.suites=x\n")
    with pytest.raises(UserError, match="not supported"):
        Connection.configure(None, file, {})
