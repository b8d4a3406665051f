"""The kernel for Avro must agree with fastavro."""

import datetime
import io
import json
import random
import uuid
from decimal import Decimal

import fastavro
import pytest

from cutstream.pipeline.events.columns import as_text, numbers
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.times import decode_times
from cutstream.pipeline.kernels.varints import zigzag
from cutstream.pipeline.readers.messages.avro import AvroSchema
from cutstream.pipeline.readers.messages.objects import values_in
from cutstream.pipeline.readers.messages.values import SchemaError, text_of
from tools.messages import AVRO_PATHS, random_avro


def record_of(type_):
    return {"type": "record", "name": "r", "fields": [{"name": "a", "type": type_}]}


def messages_of(type_, values):
    records = []
    for value in values:
        fastavro.schemaless_writer(out := io.BytesIO(), record_of(type_), {"a": value})
        records.append(out.getvalue())
    return AvroSchema([json.dumps(record_of(type_))]).messages(text_of(records))


def by_both_parsers(messages):
    return messages.values(["a"], (), Faults())["a"].column, values_in(messages.objects(Faults()), "a").column


@pytest.mark.parametrize("seed", range(60))
def test_random_schemas_are_read_as_fastavro_reads_them(seed):
    oddness = 0.3 * (seed % 2)
    schema, records = random_avro(random.Random(seed), 60, oddness)
    messages, faults = AvroSchema([schema]).messages(text_of(records)), Faults()

    found = messages.values([*AVRO_PATHS, "x"], ["x"], faults)

    assert oddness or not faults.reasons
    good = [row for row in range(len(records)) if row not in faults.reasons]
    assert len(good) > 25
    parsed = fastavro.parse_schema(json.loads(schema))
    objects = [
        fastavro.schemaless_reader(io.BytesIO(records[row]), parsed, handle_unicode_errors="replace")
        for row in good
    ]
    for path in AVRO_PATHS:
        ours, theirs = found[path].take(good), values_in(objects, path)
        assert ours.kinds.tolist() == theirs.kinds.tolist()
        assert as_text(ours.column).to_list() == as_text(theirs.column).to_list()
    ours, theirs = found["x"].take(good).column, values_in(objects, "x", vector=True).column
    assert ours.lengths.tolist() == theirs.lengths.tolist()
    assert not theirs.lengths.any() or str(ours.pack().tolist()) == str(theirs.pack().tolist())


@pytest.mark.parametrize("scale", [0, 2, 18, 30])
@pytest.mark.parametrize("carrier", [{"type": "bytes"}, {"type": "fixed", "name": "f", "size": 16}], ids=str)
def test_decimals_are_the_numbers_that_their_text_gives(carrier, scale):
    dice = random.Random(scale)
    unscaled = [dice.choice([1, -1]) * dice.getrandbits(bits) for bits in range(1, 120)]
    values = [Decimal(f"{whole}e-{scale}") for whole in unscaled]

    for column in by_both_parsers(
        messages_of(carrier | {"logicalType": "decimal", "precision": 38, "scale": scale}, values)
    ):
        assert numbers(column).tolist() == list(map(float, values))
        assert scale or as_text(column).to_list() == list(map(str, unscaled))


@pytest.mark.parametrize("logical", ["timestamp-millis", "timestamp-micros", "local-timestamp-millis"])
def test_timestamps_keep_their_unit_even_near_the_epoch(logical):
    millis = [-86_400_001, 0, 1500, 1_706_693_400_123]
    counts = [count * (1000 if "micros" in logical else 1) for count in millis]

    for column in by_both_parsers(messages_of({"type": "long", "logicalType": logical}, counts)):
        assert decode_times(column, Faults()).tolist() == [1000 * count for count in millis]


@pytest.mark.parametrize("logical", ["int date", "long timestamp-millis", "long timestamp-micros"])
def test_an_absurd_time_is_a_bad_time(logical):
    schema = record_of(dict(zip(("type", "logicalType"), logical.split(), strict=True)))
    messages = AvroSchema([json.dumps(schema)]).messages(text_of([zigzag(2**63 - 1), zigzag(-(2**63) + 1)]))
    faults = Faults()

    decode_times(messages.values(["a"], (), faults)["a"].column, faults)

    assert list(faults.reasons) == [0, 1] and messages.objects(Faults()) == [None, None]


def test_dates_and_uuids_are_spelt_as_in_json():
    name = uuid.UUID(int=2**127 + 11)
    for type_, value, text in (
        ({"type": "int", "logicalType": "date"}, datetime.date(2024, 2, 29), "2024-02-29"),
        ({"type": "fixed", "name": "f", "size": 16, "logicalType": "uuid"}, name.bytes, str(name)),
        ({"type": "string", "logicalType": "uuid"}, str(name).upper(), str(name).upper()),
    ):
        assert [column.to_list() for column in by_both_parsers(messages_of(type_, [value]))] == [[text]] * 2


def test_a_vector_may_come_in_blocks_that_give_their_size():
    record = b"".join(map(zigzag, [-2, 2, 5, -6, 1, 7, 0]))
    messages = AvroSchema([json.dumps(record_of({"type": "array", "items": "int"}))]).messages(
        text_of([record])
    )

    assert messages.values(["a"], ["a"], Faults())["a"].column[0].tolist() == [5, -6, 7]


@pytest.mark.parametrize(
    ("type_", "record"),
    [
        ({"type": "array", "items": "null"}, zigzag(1 << 60) + b"\0"),
        (["null", "r"], b"\2" * 100_000 + b"\0"),
        ("string", zigzag(2**63 - 1)),
        ("string", b"\2\xff"),
        ("long", b"\xff" * 9 + b"\2"),
        ("long", b"\2\2"),
    ],
    ids=["endless", "deep", "long", "not UTF-8", "overflow", "too much"],
)
def test_a_bad_record_is_rejected_by_either_parser(type_, record):
    messages = AvroSchema([json.dumps(record_of(type_))]).messages(text_of([record]))
    fast, general = Faults(), Faults()

    messages.values(["a"], (), fast)

    assert messages.objects(general) == [None]
    assert list(fast.reasons) == list(general.reasons) == [0]


@pytest.mark.parametrize("text", ["", '{"type": "Unknown"}', '{"type": "fixed", "name": "f"}', "7"])
def test_a_malformed_schema_is_named_as_such(text):
    with pytest.raises(SchemaError, match="not a valid Avro schema"):
        AvroSchema([text])
