import io
import random

import numpy as np
import pyarrow as pa
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.joining import joined
from cutstream.pipeline.events.vertices import KEY_LIMIT
from cutstream.pipeline.formats.batch import decode_batch, encode_batch, is_batch
from tools.feeding import make_batch

EDGES = Edges(Settings("test", deletes=True), signed=True, predictions=True)


def foreign(columns, version="1"):
    table = pa.table(columns, metadata={"cutstream.version": version})
    file = io.BytesIO()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    return file.getvalue()


def mixed_batch(count):
    draw = np.random.default_rng(0)
    return make_batch(
        EDGES,
        first_id=5 << 48,
        u=draw.choice(["7", "007", "Zoë"], count),
        v=draw.integers(10, 10**18, count),
        w=(1 + draw.random(count)) * draw.choice([-1, 1], count) * 10.0 ** draw.integers(-5, 13, count),
        op=draw.choice(["+", "-"], count),
        yu=draw.choice(["1", "0", ""], count),
    )


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_a_batch_comes_back_bit_for_bit(count):
    batch = mixed_batch(max(count, 1)).take(slice(count))
    data = encode_batch(batch, EDGES, {"from": [1, 2]})
    decoded, metadata = decode_batch(data, EDGES)
    assert is_batch(data)
    assert metadata == {"from": [1, 2]}
    assert {name: column.tolist() for name, column in decoded.batch.columns.items()} == {
        name: column.tolist() for name, column in batch.columns.items()
    }


def test_keys_come_back_where_some_or_all_names_have_been_dropped():
    named = mixed_batch(50)
    for batch in (named.without_names(), joined([named, named.without_names()])):
        decoded = decode_batch(encode_batch(batch, EDGES), EDGES, own=True)[0].batch
        assert decoded["u"].tolist() == batch["u"].tolist()
    kept = named.names["u"].to_list()
    assert decoded.names["u"].to_list() == kept + [name * (name == "7") for name in kept]


@pytest.mark.parametrize("key", [-1, KEY_LIMIT, "x"])
def test_a_key_out_of_range_is_refused(key):
    with pytest.raises(UserError, match="other than keys"):
        decode_batch(foreign({"id": [0], "u.key": [key], "v": [2]}, version="2"), EDGES, own=True)


@pytest.mark.parametrize(("largest", "row_bytes"), [(2**31 - 1, 12), (2**31, 16)])
def test_integers_are_narrowed_only_where_they_fit(largest, row_bytes):
    batch = make_batch(EDGES, u=largest - np.arange(10_000), v=np.arange(10_000))
    data = encode_batch(batch, EDGES)
    assert len(data) // len(batch) == row_bytes
    assert decode_batch(data, EDGES)[0].batch["u"].tolist() == batch["u"].tolist()


def test_another_program_can_write_a_batch_and_its_rows_are_checked():
    data = foreign({"id": [0, 1, 2], "u": pa.array([1, 2, 3], pa.int32()), "v": ["x", "2", None]})
    decoded, _ = decode_batch(data, EDGES)
    assert (len(decoded.batch), decoded.skipped.tolist()) == (1, [1])
    assert [(reject.id, reject.reason) for reject in decoded.rejects] == [(2, "v is missing")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (foreign({"id": [0], "u": [1], "v": [2]}, version="3"), "version 3; upgrade"),
        (foreign({"id": [0], "u.key": [1], "v": [2]}, version="2"), "for a job's own stages"),
        (foreign({"id": [0], "u.key": [1], "v": [2]}), "no column u"),
        (foreign({"u": [1], "v": [2]}), "column id"),
        (foreign({"id": [0], "u": [1]}), "no column v"),
    ],
    ids=["version", "keys", "keys in version 1", "id", "field"],
)
def test_a_wrong_batch_is_refused_with_the_cause(data, message):
    with pytest.raises(UserError, match=message):
        decode_batch(data, EDGES)


def test_a_damaged_batch_is_read_or_refused_but_never_crashes():
    data = encode_batch(mixed_batch(20), EDGES)
    chance = random.Random(0)
    refused = 0
    for _ in range(1500):
        changed = bytearray(data[: chance.choice([len(data), chance.randrange(1, len(data))])])
        changed[chance.randrange(len(changed))] = chance.randrange(256)
        try:
            decode_batch(bytes(changed), EDGES)
        except UserError:
            refused += 1
    assert refused > 500
