"""The same payments in each format of the Confluent wire format, by confluent-kafka's own serializers."""

import datetime
import functools
import json
import random
import tempfile
import uuid
from collections.abc import Callable
from decimal import Decimal
from importlib import resources
from pathlib import Path
from typing import Any

from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from grpc_tools import protoc

COLUMNS = "u=payer.id,v=payee.id,w=amount"
FORMATS = ("avro", "protobuf", "json")

_PARTY = {
    "type": "record",
    "name": "Party",
    "fields": [{"name": n, "type": "string"} for n in ("id", "city")],
}
AVRO = {
    "type": "record",
    "name": "Payment",
    "namespace": "bank",
    "fields": [
        {"name": "payer", "type": _PARTY},
        {"name": "payee", "type": ["null", "Party"]},
        {"name": "amount", "type": {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2}},
        {"name": "currency", "type": {"type": "enum", "name": "Currency", "symbols": ["EUR", "USD"]}},
        {"name": "time", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "tags", "type": {"type": "array", "items": "string"}},
    ],
}
PARTY_PROTO = 'syntax = "proto3"; package bank; message Party { string id = 1; string city = 2; }'
PROTO = """
syntax = "proto3";
package bank;
import "party.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
message Refund { int64 payment = 1; }
message Transfers {
  map<string, string> notes = 1;
  message Payment {
    enum Currency { EUR = 0; USD = 1; }
    Party payer = 1;
    Party payee = 2;
    google.protobuf.DoubleValue amount = 3;
    Currency currency = 4;
    google.protobuf.Timestamp time = 5;
    repeated string tags = 6;
  }
}
"""

Payment = dict[str, Any]
Headers = list[tuple[str, bytes]]


def payments(count: int, seed: int = 0) -> list[Payment]:
    dice, start = random.Random(seed), datetime.datetime(2024, 1, 31, tzinfo=datetime.UTC)
    parties = [
        {"id": str(uuid.UUID(int=dice.getrandbits(128))), "city": dice.choice(["Zürich", "Lyon"])}
        for _ in range(40)
    ]
    return [
        dict(
            zip(("payer", "payee"), dice.sample(parties, 2), strict=True),
            amount=Decimal(dice.randrange(1, 10**6)).scaleb(-2),
            currency=dice.choice(["EUR", "USD"]),
            time=start + datetime.timedelta(milliseconds=1234 * row),
            tags=["card", "web"][: dice.randrange(3)],
        )
        for row in range(count)
    ]


def as_json(payment: Payment) -> dict[str, Any]:
    return payment | {"amount": float(payment["amount"]), "time": payment["time"].isoformat()}


def serializer(
    format_: str, registry: dict[str, Any], topic: str, *, in_header: bool = False
) -> Callable[[Payment], tuple[bytes, Headers]]:
    """From a payment to a message's value and headers. `registry` is the client's configuration."""
    client = SchemaRegistryClient(registry)
    conf = {"schema.id.serializer": header_schema_id_serializer} if in_header else {}
    if format_ == "avro":
        serialize, prepare = AvroSerializer(client, json.dumps(AVRO), conf=conf), dict
    elif format_ == "json":
        schema = json.dumps({"title": "Payment", "type": "object"})
        serialize, prepare = JSONSerializer(schema, client, conf=conf), as_json
    else:
        kind = protobuf_class("bank.Transfers.Payment", party=PARTY_PROTO, payment=PROTO)
        serialize = ProtobufSerializer(kind, client, conf=conf)

        def prepare(payment: Payment) -> Any:
            return kind(**payment | {"amount": {"value": float(payment["amount"])}})

    def message(payment: Payment) -> tuple[bytes, Headers]:
        headers: Headers = []
        return serialize(prepare(payment), SerializationContext(topic, MessageField.VALUE, headers)), headers

    return message


@functools.cache
def protobuf_class(name: str, **texts: str) -> Any:
    """Compile .proto texts, each given under its file's stem."""
    with tempfile.TemporaryDirectory() as scratch:
        for stem, text in texts.items():
            Path(scratch, f"{stem}.proto").write_text(text)
        folders = [f"-I{scratch}", f"-I{resources.files('grpc_tools') / '_proto'}"]
        flags = ["--include_imports", f"--descriptor_set_out={scratch}/set", f"{stem}.proto"]
        assert protoc.main(["protoc", *folders, *flags]) == 0
        files = descriptor_pb2.FileDescriptorSet.FromString(Path(scratch, "set").read_bytes())
    pool = descriptor_pool.DescriptorPool()
    for file in files.file:
        pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(name))
