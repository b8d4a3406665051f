"""The state format: a fixed prefix, a JSON header, raw little-endian arrays and a checksum."""

import hashlib
import math
import struct
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import orjson

from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.counts import RowCounts

MAGIC = b"CUTSTATE"
VERSION = 1

_PREFIX = struct.Struct("<8sIIQQQ")  # magic, version, header length, events, skipped, rejected
_CHECKSUM_BYTES = 32
_BYTES_PER_SKETCH = 320  # its entries in the header, and eight scalars
_DTYPES = {"|u1", "|i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8"}


def overhead(settings: Settings, sketches: int) -> int:
    """The part of the memory budget that the format itself may take."""
    return 128 + len(orjson.dumps(settings.to_dict())) + _BYTES_PER_SKETCH * sketches


@dataclass(frozen=True)
class StoredState:
    """A state as inert data."""

    settings: Settings
    rows: RowCounts
    arrays: Mapping[str, Mapping[str, Array]]
    """Each sketch's dump, by the sketch's name."""

    def size(self) -> int:
        return _PREFIX.size + sum(map(len, self._body)) + _CHECKSUM_BYTES

    def digest(self) -> str:
        return _sha256(self._body).hex()

    def to_bytes(self) -> bytes:
        parts = [_PREFIX.pack(MAGIC, VERSION, len(self._body[0]), *astuple(self.rows)), *self._body]
        return b"".join([*parts, _sha256(parts)])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        if not data.startswith(MAGIC):
            raise UserError("this is not a cutstream state; make one with --save")
        if len(data) < _PREFIX.size + _CHECKSUM_BYTES:
            raise UserError("the state is damaged: it is cut short")
        content = memoryview(data)[:-_CHECKSUM_BYTES]
        if _sha256([content]) != data[-_CHECKSUM_BYTES:]:
            raise UserError("the state is damaged: it is cut short or changed, as its checksum shows")
        _, version, header_length, *rows = _PREFIX.unpack_from(data)
        if version != VERSION:
            raise UserError(f"the state has format version {version}; upgrade cutstream to open it")
        body = content[_PREFIX.size :]
        try:
            header = orjson.loads(body[:header_length])
            arrays = _read_arrays(header["arrays"], body[header_length:])
            return cls(Settings.from_dict(header["settings"]), RowCounts(*rows), arrays)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise UserError("the state is damaged: its header does not describe its contents") from error

    @cached_property
    def _body(self) -> list[Any]:
        """The header, then each array's bytes."""
        entries, parts = [], []
        for sketch, dump in sorted(self.arrays.items()):
            for name, array in sorted(dump.items()):
                little = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
                entries.append([sketch, name, little.dtype.str, little.shape])
                parts.append(little.reshape(-1).view(np.uint8))
        header = {"settings": self.settings.to_dict(), "arrays": entries}
        return [orjson.dumps(header, option=orjson.OPT_SORT_KEYS), *parts]


def _read_arrays(entries: list[Any], data: memoryview) -> dict[str, dict[str, Array]]:
    arrays: dict[str, dict[str, Array]] = {}
    offset = 0
    for sketch, name, dtype, shape in entries:
        if dtype not in _DTYPES or not all(type(n) is int and n >= 0 for n in shape):
            raise ValueError("unknown kind of array")
        array = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        arrays.setdefault(sketch, {})[name] = array.astype(array.dtype.newbyteorder("="))
        offset += array.nbytes
    if offset != len(data):
        raise ValueError("bytes left over")
    return arrays


def _sha256(parts: Iterable[Any]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()
