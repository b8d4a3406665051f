"""Avro container files."""

import io

import fastavro
import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.points import Points, points_of
from cutstream.pipeline.readers.avro_files import read_avro
from cutstream.pipeline.readers.raw import ReadOptions
from tools.payments import AVRO, COLUMNS, payments

EDGES = Edges(Settings("dicut"))


def container(schema, records, codec="null"):
    fastavro.writer(out := io.BytesIO(), schema, records, codec)
    return out.getvalue()


def read(data, events=EDGES, columns=None, **options):
    chunks = (data[at : at + 5000] for at in range(0, len(data), 5000))
    batches = read_avro("f.avro", chunks, events, ReadOptions(ColumnSpec.parse(columns), **options))
    return [rows.decode(events, np.arange(rows.count)) for rows in batches]


def record(**fields):
    return {"type": "record", "name": "r", "fields": [{"name": n, "type": t} for n, t in fields.items()]}


@pytest.mark.parametrize(
    ("codec", "count"), [("null", 12_000), ("deflate", 300), ("snappy", 300), ("null", 0)]
)
def test_every_record_is_read_in_order(codec, count):
    written = payments(count)

    batches = [decoded.batch for decoded in read(container(AVRO, written, codec), columns=COLUMNS, workers=2)]

    assert [name for batch in batches for name in batch.names["v"].to_list()] == [
        p["payee"]["id"] for p in written
    ]
    assert [w for batch in batches for w in batch["w"].tolist()] == [p["amount"] * 10**6 for p in written]


def test_fields_are_guessed_and_a_bad_row_is_named():
    schema = record(source="long", target=["null", "string"], weight="float")
    rows = [{"source": 1, "target": target, "weight": 0.5} for target in ("a", None)]

    (decoded,) = read(container(schema, rows))

    assert decoded.batch["w"].tolist() == [500_000]
    assert str(*decoded.rejects).startswith("""f.avro, row 2: v is missing: '{"source":1,""")


def test_points():
    schema = record(id="int", embedding={"type": "array", "items": "float"})

    (decoded,) = read(
        container(schema, [{"id": 1, "embedding": [0.5, -2]}] * 2), Points(Settings("euclidean"))
    )

    assert points_of(decoded.batch).matrix(2).tolist() == [[0.5, -2]] * 2


@pytest.mark.parametrize(
    "damage", [lambda d: d[:20], lambda d: d[:-30], lambda d: d.replace(b"\x08card", b"\x7ecard")]
)
def test_damage_is_an_error(damage):
    with pytest.raises(UserError, match=r"f\.avro: damaged"):
        read(damage(container(AVRO, payments(50))), columns=COLUMNS)
