"""The Confluent wire format, as confluent-kafka's serializers write it, against a stand-in registry."""

import io
import json
import random
import ssl
from decimal import Decimal

import fastavro
import numpy as np
import pytest
import trustme
from google.protobuf import json_format

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.times import decode_times
from cutstream.pipeline.readers.messages.objects import values_in
from cutstream.pipeline.readers.messages.protobuf import ProtobufMessages
from cutstream.pipeline.readers.messages.registry import (
    Registry,
    RegistryUnavailableError,
    authorization,
    checked_registry_url,
)
from cutstream.pipeline.readers.messages.values import text_of
from tests.pipeline.readers.messages.reading import edges_of, rows_of
from tools.messages import damaged
from tools.payments import COLUMNS, FORMATS, PARTY_PROTO, PROTO, as_json, payments, protobuf_class, serializer
from tools.registry import StandInRegistry

PAYMENTS = payments(60)
EXPECTED = [(p["payer"]["id"], p["payee"]["id"], float(p["amount"])) for p in PAYMENTS]


def serialized(format_, registry, **options):
    serialize = serializer(format_, {"url": registry.url}, format_, **options)
    return [b"".join([*dict(headers).values(), value]) for value, headers in map(serialize, PAYMENTS)]


def frame(entry):
    return b"\0" + entry["id"].to_bytes(4)


def avro(registry, schema, value, *, known=(), **fields):
    named = {}
    parsed = [fastavro.parse_schema(part, named) for part in (*known, schema)][-1]
    fastavro.schemaless_writer(out := io.BytesIO(), parsed, value)
    return frame(registry.register("s", json.dumps(schema), **fields)) + out.getvalue()


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


@pytest.mark.parametrize("for_steps", [(), None])
@pytest.mark.parametrize("in_header", [False, True])
@pytest.mark.parametrize("format_", FORMATS)
def test_every_format_gives_the_same_events(registry, format_, in_header, for_steps):
    values = serialized(format_, registry, in_header=in_header)

    assert edges_of(values, COLUMNS, registry=registry, for_steps=for_steps) == (EXPECTED, {})


def test_formats_may_share_a_topic_and_give_steps_the_same_values(registry):
    plain = [json.dumps(as_json(payment)).encode() for payment in PAYMENTS]
    choices = zip(plain, *(serialized(format_, registry) for format_ in FORMATS), strict=True)
    values = [choice[row % 4] for row, choice in enumerate(choices)]
    paths = ["currency", "payer.city", "tags.0", "time"]

    some = rows_of(values, COLUMNS, registry=registry, for_steps=paths).rows.table.to_pydict()
    whole = rows_of(values, COLUMNS, registry=registry, for_steps=None).rows.table.to_pydict()

    assert edges_of(values, COLUMNS, registry=registry) == (EXPECTED, {})
    assert some["currency"] == whole["currency"] == [p["currency"] for p in PAYMENTS]
    assert some["payer.city"] == [p["payer"]["city"] for p in PAYMENTS]
    assert some["tags.0"] == [p["tags"][0] if p["tags"] else None for p in PAYMENTS]
    assert (whole["payer"], whole["tags"]) == ([p["payer"] for p in PAYMENTS], [p["tags"] for p in PAYMENTS])
    for times in (some["time"], whole["time"]):
        micros = decode_times(text_of([time.encode() for time in times]), Faults())
        assert micros.tolist() == [round(p["time"].timestamp() * 1e6) for p in PAYMENTS]


def test_each_message_is_read_by_the_schema_that_wrote_it(registry):
    party = record("bank.Party", id="long")
    registry.register("parties/all", json.dumps(party))
    reference = {"name": "bank.Party", "subject": "parties/all", "version": 1}
    values = [
        avro(registry, record("E", u="int", v="string"), {"u": 1, "v": "a"}),
        avro(registry, record("E", w=["null", "double"], v="long", u="long"), {"u": 2, "v": 3, "w": 2.5}),
        avro(
            registry,
            record("E", u="int", other="bank.Party", v="int"),
            {"u": 4, "other": {"id": 9}, "v": 5},
            known=[party],
            references=[reference],
        ),
    ]

    for for_steps in ((), None):
        edges, _ = edges_of(values * 2, registry=registry, for_steps=for_steps)
        assert edges == [("1", "a", 1), ("2", "3", 2.5), ("4", "5", 1)] * 2


def test_protobuf_schemas_may_be_text(registry):
    registry.register("party", PARTY_PROTO, schemaType="PROTOBUF")
    references = [{"name": "party.proto", "subject": "party", "version": 1}]
    entry = registry.register("text", PROTO, schemaType="PROTOBUF", references=references)
    broken = registry.register("text", "message {", schemaType="PROTOBUF")
    values = [frame(entry) + value[5:] for value in serialized("protobuf", registry)]

    edges, reasons = edges_of([*values, frame(broken) + b"\0"], COLUMNS, registry=registry)

    assert edges == EXPECTED
    assert "not a valid Protobuf schema" in reasons[len(values)]


def test_confluents_protobuf_decimal_is_a_number(registry):
    text = """syntax = "proto3"; import "confluent/type/decimal.proto";
              message E { int64 u = 1; int64 v = 2; confluent.type.Decimal w = 3; }"""
    entry = registry.register("s", text, schemaType="PROTOBUF")
    message = b"\x10\x07\x1a\x06" + b"\x0a\x02\x04\xe2\x18\x02"

    assert edges_of([frame(entry) + b"\0" + message], registry=registry) == ([("0", "7", 12.5)], {})


def test_protobuf_fields_are_those_of_the_librarys_json():
    text = """syntax = "proto3"; enum K { A = 0; B = 1; }
              message M { optional int32 a = 1; M next_one = 2; repeated M all = 3; map<string, K> kinds = 4;
                          oneof either { string s = 5; bytes b = 6; } optional bool ok = 7; }"""
    kind, dice = protobuf_class("M", m=text), random.Random(3)

    def fields(depth):
        every = {"a": dice.randrange(-1, 3), "kinds": {"k": dice.randrange(2)}, "ok": dice.random() < 0.5}
        every |= dice.choice([{"s": "é"}, {"b": dice.randbytes(4)}])
        every |= {"next_one": fields(depth - 1), "all": [fields(0), fields(0)]} if depth else {}
        return {name: value for name, value in every.items() if dice.random() < 0.7}

    payloads = [damaged(dice, kind(**fields(2)).SerializeToString(), 0.1) for _ in range(400)]
    paths = [
        "a",
        "s",
        "b",
        "ok",
        "kinds.k",
        "nextOne.a",
        "nextOne.nextOne.s",
        "all.1.a",
        "nextOne",
        "a.b",
        "no",
    ]
    faults = Faults()

    found = ProtobufMessages(kind.DESCRIPTOR, text_of(payloads)).values(paths, (), faults)

    good = np.array([row for row in range(400) if row not in faults.reasons])
    assert 350 < len(good) < 400
    objects = [json_format.MessageToDict(kind.FromString(payloads[row])) for row in good]
    for path in paths:
        ours, theirs = found[path].take(good), values_in(objects, path)
        assert ours.kinds.tolist() == theirs.kinds.tolist()
        assert as_text(ours.column).to_list() == as_text(theirs.column).to_list()


@pytest.mark.parametrize("for_steps", [(), ["currency"], None])
def test_each_bad_message_is_rejected_alone(registry, for_steps):
    good, proto = serialized("avro", registry)[0], serialized("protobuf", registry)[0]
    bad = {
        b"\0\0\0\1\0rest": "written with schema 256, which is not in the registry",
        b"\0\xff\xff\xff\xff": "which is not in the registry",
        b"\1" + bytes(16): "not in the registry",
        b"\0\0": "too short",
        b"": "not valid JSON",
        avro(registry, "long", 7): "u is missing",
        good[:-3]: "not valid Avro",
        proto[:-3]: "not a valid Protobuf message of type bank.Transfers.Payment",
        proto[:5] + b"\2\x7e": "a Protobuf type that its schema does not have",
        proto[:5]: "a Protobuf type that its schema does not have",
        frame(registry.register("s", "{")): "not a valid Avro schema",
    }

    values = [value for one in bad for value in (one, good)]

    edges, reasons = edges_of(values, COLUMNS, registry=registry, for_steps=for_steps)

    assert edges == EXPECTED[:1] * len(bad)
    for reason, expected in zip(reasons.values(), bad.values(), strict=True):
        assert expected in reason


def test_without_a_registry_the_reason_names_the_flag(registry):
    _, reasons = edges_of(serialized("avro", registry)[:1], COLUMNS)

    assert "--schema-registry" in reasons[0]


@pytest.mark.parametrize(
    "outage",
    [(500, {"error_code": 50001}), (404, {"error_code": 404}), (401, {}), (200, {}), (302, {})],
    ids=str,
)
def test_a_registry_that_gives_no_answer_rejects_nothing(registry, outage):
    values = serialized("avro", registry)
    registry.outage = outage

    with pytest.raises(RegistryUnavailableError, match=f"HTTP {outage[0]}"):
        edges_of(values, COLUMNS, registry=registry)
    assert "/elsewhere" not in registry.requests


def test_credentials_and_tls():
    authority, server, client = (
        trustme.CA(),
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.create_default_context(),
    )
    authority.issue_cert("127.0.0.1").configure_cert(server)
    authority.configure_trust(client)
    login = authorization({"basic.auth.user.info": "ann:secret"})

    with StandInRegistry(authorization="Basic YW5uOnNlY3JldA==", tls=server) as registry:
        registry.register("s", '"string"')
        assert list(Registry(registry.url, login, client).fetch(1).texts.values()) == ['"string"']
        with pytest.raises(RegistryUnavailableError, match="certificate"):
            Registry(registry.url, login).fetch(1)
        with pytest.raises(RegistryUnavailableError, match=r"check basic\.auth\.user\.info"):
            Registry(registry.url, authorization({"bearer.auth.token": "old"}), client).fetch(1)


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1", "file:///secret", "http://a:secret@127.0.0.1", "http://127.0.0.1:secret"]
)
def test_a_bad_url_is_refused_and_not_quoted(url):
    with pytest.raises(UserError) as refusal:
        checked_registry_url(url)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("for_steps", [(), None])
def test_a_field_may_come_from_the_key(registry, for_steps):
    keys = [
        b"ann",
        b'"b\\u00e9a"',
        b"17",
        avro(registry, "string", "cy"),
        avro(registry, "long", 5),
        b"",
        b"\xff",
    ]
    values = [b'{"v": 1}'] * len(keys)

    edges, reasons = edges_of(values, "u=@key", keys=keys, registry=registry, for_steps=for_steps)

    assert [u for u, _, _ in edges] == ["ann", "béa", "17", "cy", "5"]
    assert reasons[5] == "u is missing" and reasons[6].startswith("the key is neither text nor JSON")


def test_a_part_of_the_key_and_a_field_called_key(registry):
    decimal = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 0}
    keys = [b'{"id": "a"}', avro(registry, record("K", id=decimal), {"id": Decimal(12)}), b"\xff"]
    values = [b'{"v": 1}', b'{"v": 1}', b'{"v": 1, "@key": {"id": "own"}}']

    edges, _ = edges_of(values, "u=@key.id", keys=keys, registry=registry)

    assert [u for u, _, _ in edges] == ["a", "12", "own"]


@pytest.mark.parametrize("debezium", [False, True])
@pytest.mark.parametrize("for_steps", [(), ["time", "@key.a"], None])
def test_no_damage_stops_a_poll_and_no_poll_is_too_small(registry, for_steps, debezium):
    dice = random.Random(2)
    sound = [value for format_ in FORMATS for value in serialized(format_, registry)]
    values = [value[:5] + damaged(dice, value[5:], 0.5) for value in sound]
    options = {"registry": registry, "for_steps": for_steps, "debezium": debezium}

    edges, reasons = edges_of(values, COLUMNS, keys=values, **options)

    assert len(edges) + len(reasons) > 0.9 * len(values) and (debezium or len(edges) > 60)
    assert edges_of([], COLUMNS, keys=[], **options) == ([], {})
