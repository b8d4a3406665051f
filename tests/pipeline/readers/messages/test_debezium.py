"""Change events must add up to the table as it stands."""

import base64
import collections
import io
import json
import random
from decimal import Decimal

import fastavro
import pytest

from tests.pipeline.readers.messages.reading import edges_of, rows_of

COLUMNS = "u=payer,v=payee,w=amount"
_DECIMAL = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
_ROW = {"type": "struct", "fields": [{"type": "string", "field": "payer"}, _DECIMAL | {"field": "amount"}]}
WRAPPER_SCHEMA = {"type": "struct", "fields": [_ROW | {"field": "before"}, _ROW | {"field": "after"}]}
_AVRO_ROW = [
    {"name": "payer", "type": "string"},
    {"name": "payee", "type": "long"},
    {"name": "amount", "type": {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2}},
]
AVRO_SCHEMA = {
    "type": "record",
    "name": "Envelope",
    "fields": [
        {"name": "before", "type": ["null", {"type": "record", "name": "Value", "fields": _AVRO_ROW}]},
        {"name": "after", "type": ["null", "Value"]},
        {"name": "op", "type": "string"},
    ],
}


def history(dice):
    """Changes, and the table that they leave."""
    table, changes = {}, []
    for step in range(300):
        key = dice.randrange(40)
        row = {
            "payer": dice.choice("abc"),
            "payee": dice.randrange(5),
            "amount": Decimal(dice.randrange(1, 999)) / 4,
        }
        before, after = table.pop(key, None), None if key % 3 == step % 3 else row
        if before or after:
            op = "d" if not after else "u" if before else "r" if step < 20 else "c"
            changes.append({"before": before, "after": after, "op": op})
            table |= {key: after} if after else {}
    return changes, list(table.values())


def encoded(change, form, registry):
    if form == "plain":
        return json.dumps(change, default=str).encode()
    if form == "wrapped":
        return json.dumps(
            {"schema": WRAPPER_SCHEMA, "payload": change},
            default=lambda amount: base64.b64encode(int(amount * 100).to_bytes(3)).decode(),
        ).encode()
    fastavro.schemaless_writer(out := io.BytesIO(), AVRO_SCHEMA, change)
    return b"\0" + registry.register("s", json.dumps(AVRO_SCHEMA))["id"].to_bytes(4) + out.getvalue()


@pytest.mark.parametrize("for_steps", [(), None])
@pytest.mark.parametrize("forms", [["plain"], ["wrapped"], ["avro"], ["plain", "wrapped", "avro"]], ids=str)
def test_the_events_add_up_to_the_table(registry, forms, for_steps):
    dice = random.Random(1)
    changes, table = history(dice)
    values = [encoded(change, dice.choice(forms), registry) for change in changes]

    edges, reasons = edges_of(values, COLUMNS, registry=registry, debezium=True, for_steps=for_steps)

    assert not reasons and {change["op"] for change in changes} == set("crud")
    net = collections.Counter()
    for u, v, w in edges:
        net[u, v, abs(w)] += 1 if w > 0 else -1
    rows = collections.Counter((row["payer"], str(row["payee"]), float(row["amount"])) for row in table)
    assert {edge: count for edge, count in net.items() if count} == rows


@pytest.mark.parametrize("for_steps", [(), None])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"op": "u", "before": None, "after": {"u": 1, "v": 2}}, "REPLICA IDENTITY FULL"),
        ({"op": "d", "before": {"id": 7, "u": None, "v": None}}, "REPLICA IDENTITY FULL"),
        ({"op": "d", "before": {"id": 7, "u": 0, "v": 0}}, "REPLICA IDENTITY FULL"),
        ({"op": "d", "before": {"u": 1, "v": 2, "w": 0}}, "REPLICA IDENTITY FULL"),
        ({"op": "c", "after": None}, "lacks its new row"),
        ({"op": "c", "after": {"u": 1, "v": 2, "w": "BOI="}}, "decimal.handling.mode=string"),
        ({"op": "t"}, "truncated"),
        ({"u": 1, "v": 2}, "not a Debezium change event, as its op is missing"),
        ([], "not a JSON object"),
    ],
    ids=str,
)
def test_a_change_that_cannot_be_applied_is_rejected_whole(change, reason, for_steps):
    values = [
        json.dumps(one).encode() for one in (change, {"op": "m"}, {"op": "c", "after": {"u": 3, "v": 4}})
    ]

    edges, reasons = edges_of(values, debezium=True, for_steps=for_steps)

    assert edges == [("3", "4", 1)]
    assert list(reasons) == [0] and reason in reasons[0]


def test_an_update_to_an_invalid_row_still_takes_the_old_one_out():
    change = {"op": "u", "before": {"u": 1, "v": 2}, "after": {"u": 1, "v": None}}

    assert edges_of([json.dumps(change).encode()], debezium=True) == ([("1", "2", -1)], {0: "v is missing"})


def test_a_filter_sees_each_half_with_its_own_columns():
    change = {"op": "u", "before": {"u": 1, "v": 2, "open": True}, "after": {"u": 1, "v": 2, "open": False}}

    rows, origins = rows_of([json.dumps(change).encode()], debezium=True, for_steps=["open"])

    assert (rows.table["open"].to_pylist(), origins.tolist()) == (["true", "false"], [0, 0])
