"""Avro container files."""

import functools
import io
import itertools
from collections.abc import Iterator
from typing import Any

import fastavro
import numpy as np
import orjson

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.avro import AvroSchema
from cutstream.pipeline.readers.messages.guessing import Guess
from cutstream.pipeline.readers.messages.objects import spelt
from cutstream.pipeline.readers.messages.values import SchemaError
from cutstream.pipeline.readers.parallel import in_order
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions

_BATCH_BYTES = 1 << 20


def read_avro(
    name: str, chunks: Iterator[bytes], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    try:
        container = fastavro.block_reader(_Stream(chunks))
        schema = AvroSchema([container.metadata["avro.schema"]])
    except SchemaError as error:
        raise UserError(f"{name}: its schema is {error}") from error
    except UserError:
        raise
    except Exception as error:
        raise _damaged(name, error) from error

    def split(batch: tuple[bytearray, int, int]) -> Text:
        data, count, before = batch
        if (records := schema.split(np.frombuffer(data, np.uint8), count)) is None:
            raise UserError(f"{name}: damaged among rows {before + 1} to {before + count}")
        return records

    batches = _batches(name, container)
    if (first := next(batches, None)) is None:
        return
    opening = schema.messages(split(first).take(slice(PREVIEW_ROWS))).objects(Faults())
    if not all(isinstance(value, dict | None) for value in opening):
        raise UserError(f"{name}: its rows are not records with named fields")
    selection = Guess(name, opening, events, options).selection

    def parse(batch: tuple[bytearray, int, int]) -> RawRows:
        records = split(batch)
        locate = functools.partial(_locate, name, schema, records, batch[2])
        return selection.rows(schema.messages(records), len(records), Faults(), locate)

    yield from in_order(parse, itertools.chain([first], batches), options.workers)


def _batches(name: str, container: Any) -> Iterator[tuple[bytearray, int, int]]:
    """Blocks joined to a good size: their data, their number of records, and that of the records before."""
    data, count, before = bytearray(), 0, 0
    try:
        for block in container:
            data += block.bytes_.getbuffer()
            count += block.num_records
            if len(data) >= _BATCH_BYTES:
                yield data, count, before
                data, count, before = bytearray(), 0, before + count
    except UserError:
        raise
    except Exception as error:  # Each codec has errors of its own.
        raise _damaged(name, error) from error
    if count or data:
        yield data, count, before


def _damaged(name: str, error: Exception) -> UserError:
    return UserError(f"{name}: damaged, cut short or in an unknown codec: {quoted(str(error), 160)}")


def _locate(name: str, schema: AvroSchema, records: Text, before: int, row: int) -> tuple[str, str]:
    (value,) = schema.messages(records.take(slice(row, row + 1))).objects(Faults())
    return f"{name}, row {before + row + 1}", orjson.dumps(value, default=spelt).decode() if value else ""


class _Stream:
    """As much of a file as fastavro needs."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._chunk, self._done = chunks, io.BytesIO(), 0

    def read(self, size: int) -> bytes:
        pieces = [self._chunk.read(size)]
        size -= len(pieces[-1])
        while size > 0 and (chunk := next(self._chunks, None)) is not None:
            self._done, self._chunk = self.tell(), io.BytesIO(chunk)
            pieces.append(self._chunk.read(size))
            size -= len(pieces[-1])
        return b"".join(pieces)

    def tell(self) -> int:
        return self._done + self._chunk.tell()
