"""The batch format: an Arrow IPC stream whose columns are the fields of the events, with their ids."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.arrow import from_arrow, to_arrow
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import Decoded, EventKind, Faults
from cutstream.pipeline.events.vertices import KEY_SUFFIX

VERSION = 1
VERSION_WITH_KEYS = 2
"""Only a job's own stages write it, and only for a batch that has lost some of its names."""

_VERSION_KEY = b"cutstream.version"
_METADATA_KEY = b"cutstream.metadata"
_CONTINUATION = b"\xff\xff\xff\xff"  # opens every Arrow IPC stream, and no JSON text
_NARROW = np.iinfo(np.int32)


def is_batch(data: bytes) -> bool:
    """Tell a batch from a JSON event."""
    return data.startswith(_CONTINUATION)


def encode_batch(batch: Batch, events: EventKind, metadata: Mapping[str, Any] | None = None) -> bytes:
    """Write a batch, with any JSON values that must travel together with it."""
    columns = {"id": batch.ids, **events.encode(batch)}
    version = VERSION_WITH_KEYS if any(name.endswith(KEY_SUFFIX) for name in columns) else VERSION
    table = pa.table(
        {name: to_arrow(_narrowed(column)) for name, column in columns.items()},
        metadata={_VERSION_KEY: str(version), _METADATA_KEY: orjson.dumps(metadata or {})},
    )
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def decode_batch(data: bytes, events: EventKind, *, own: bool = False) -> tuple[Decoded, dict[str, Any]]:
    """Read a batch and its metadata. Any program may have written it, so its events are checked again.

    Only one that is `own`, from a stage of the same job, may give keys in place of names.
    """
    try:
        table = pa.ipc.open_stream(data).read_all()
        table.validate(full=True)
        stored = table.schema.metadata or {}
        keyed = _version(stored.get(_VERSION_KEY), own) == VERSION_WITH_KEYS
        metadata = orjson.loads(stored.get(_METADATA_KEY, b"{}"))
        titles = [name for name in table.column_names if keyed or not name.endswith(KEY_SUFFIX)]
        columns = {name: from_arrow(table[name], name, name) for name in titles}
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise UserError(f"the batch is damaged: {' '.join(str(error).split())}") from error
    ids = columns.pop("id", None)
    if not isinstance(ids, np.ndarray) or ids.dtype != np.int64 or ids.ndim != 1:
        raise UserError("the batch is damaged: it needs a column id of integers, without nulls")
    if not isinstance(metadata, dict):
        raise UserError("the batch is damaged: its metadata is not a JSON object")
    return events.decode(columns, ids, Faults()), metadata


def _narrowed(column: Column) -> Column:
    """Integers in 32 bits where they fit, which saves as much as compressing them and costs far less."""
    if not isinstance(column, np.ndarray) or column.dtype != np.int64:
        return column
    fits = _NARROW.min <= column.min(initial=0) and column.max(initial=0) <= _NARROW.max
    return column.astype(_NARROW.dtype) if fits else column


def _version(stored: bytes | None, own: bool) -> int:
    if stored is None:
        raise UserError(f"the batch has no {_VERSION_KEY.decode()} in its schema's metadata")
    version = int(stored)
    if version == VERSION_WITH_KEYS and not own:
        raise UserError(f"the batch has format version {version}, which is for a job's own stages; write 1")
    if version not in (VERSION, VERSION_WITH_KEYS):
        raise UserError(f"the batch has format version {version}; upgrade cutstream to read it")
    return version
