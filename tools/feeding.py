"""Short ways to feed a topology, for tests and benchmarks."""

import os
from pathlib import Path

import numpy as np
import pytest

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.decoding import MessageReader
from cutstream.pipeline.readers.messages.values import text_of

DATA = Path(os.environ.get("CUTSTREAM_DATA", Path(__file__).parents[2] / "shared" / "data"))


def data_file(name):
    """A public data set, or a skipped test where it has not been downloaded."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not there; set CUTSTREAM_DATA to a folder of the public data sets")
    return str(DATA / name)


def make_plan(topology, method="auto", memory="16MiB", seed=0, deletes=False, **options):
    return Plan(Settings(topology, method, parse_size(memory), seed, deletes, options=options))


def make_batch(events, first_id=0, **fields):
    """Decode raw fields, each an array or a list of numbers or strings. All rows must be good."""
    columns = {name: as_column(values) for name, values in fields.items()}
    ids = first_id + np.arange(len(next(iter(columns.values()))))
    decoded = events.decode(columns, ids, Faults())
    assert not decoded.rejects, decoded.rejects[0]
    return decoded.batch


def as_column(values):
    if isinstance(values, Text):
        return values
    array = np.asarray(values)
    if array.dtype.kind == "U":
        return Text.of(array.tolist())
    return np.ascontiguousarray(array, np.float64 if array.dtype.kind == "f" else np.int64)


def state_of(plan, *batches):
    state = State(plan)
    for batch in batches:
        for start in range(0, len(batch), 1 << 16):
            state.update(batch.take(slice(start, start + (1 << 16))))
    return state


def answer_of(plan, **fields):
    return state_of(plan, make_batch(plan.events, **fields)).finalize().answer


def decode_messages(values, ids, events, paths, **known):
    """Decode JSON messages, as a router does. A reject's `row` is its index."""
    rows, _ = MessageReader(paths).read(
        values if isinstance(values, Text) else text_of(values), None, **known
    )
    return events.decode(rows.columns, ids, rows.faults)
