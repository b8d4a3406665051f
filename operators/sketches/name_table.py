"""Every vertex that has been seen, with its name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Bytes, Ints
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, NO_KEY
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix
from cutstream.pipeline.kernels.intrinsics import prefetch

_BYTES_PER_KEY = 10
_PARTS = ("keys", "lengths", "data")
_AHEAD = 16


@dataclass(frozen=True)
class Names:
    """Distinct keys, and their names one after another. A key that spells its own name has none here."""

    keys: Ints
    lengths: Array
    data: Bytes

    @classmethod
    def of(cls, keys: Ints, text: Text | None) -> Self:
        if text is None:
            return cls(keys, np.zeros(len(keys), np.uint16), np.empty(0, np.uint8))
        text = Text(text.data, text.starts, np.where(keys < FIRST_TEXT_KEY, text.starts, text.ends))
        return cls(keys, text.lengths.astype(np.uint16), text.pack())

    @property
    def size(self) -> int:
        return _BYTES_PER_KEY * len(self.keys) + len(self.data)

    def stored_text(self) -> Text:
        return Text.packed(self.data, self.lengths.astype(np.int64))

    def text(self) -> Text:
        """Every name, those of numbers included. The keys must be in ascending order."""
        import pyarrow as pa

        from cutstream.pipeline.events.arrow import from_arrow

        count = int(np.searchsorted(self.keys, FIRST_TEXT_KEY))
        if not count:
            return self.stored_text()
        digits = from_arrow(pa.array(self.keys[:count]).cast(pa.large_string()), "vertex")
        assert isinstance(digits, Text)
        return Text.packed(np.append(digits.data, self.data), np.append(digits.lengths, self.lengths[count:]))


class NameTable:
    """Takes ten bytes for each vertex, and those of its name. Nothing can be deleted from it."""

    def __init__(self, start: Names | None = None) -> None:
        self._sorted = start or Names.of(np.empty(0, np.int64), None)
        self._arrivals: list[Names] = []
        self._count = len(self._sorted.keys)
        self._slots: Ints | None = None
        self.size = self._sorted.size
        """In bytes, as it is dumped."""

    def add(self, keys: Ints, text: Text | None) -> None:
        new = np.flatnonzero(_insert(self._slots_for(len(keys)), keys))
        if len(new):
            self._arrivals.append(names := Names.of(keys[new], None if text is None else text.take(new)))
            self._count += len(new)
            self.size += names.size

    def merge(self, other: Self) -> None:
        for names in (other._sorted, *other._arrivals):
            self.add(names.keys, names.stored_text())

    def read(self) -> Names:
        """In order of their keys. They are never written to again."""
        if self._arrivals:
            runs, self._arrivals = [self._sorted, *self._arrivals], []
            self._slots = None  # A solver may need the room, and they are quick to make again.
            names = Names(*(np.concatenate([getattr(run, part) for run in runs]) for part in _PARTS))
            del runs
            # A stable sort finds the run that is sorted already, but is slower where there is none.
            order = np.argsort(names.keys, stable=2 * len(self._sorted.keys) > self._count)
            self._sorted = Names(
                names.keys[order], names.lengths[order], names.stored_text().take(order).pack()
            )
        return self._sorted

    def dump(self) -> dict[str, Array]:
        names = self.read()
        return {f"name_{part}": getattr(names, part) for part in _PARTS}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> Self:
        names = Names(*(arrays[f"name_{part}"] for part in _PARTS))
        keys = names.keys
        if len(keys) != len(names.lengths) or names.lengths.sum(dtype=np.int64) != len(names.data):
            raise ValueError("its names do not match their lengths")
        if (keys[:-1] >= keys[1:]).any() or (keys[:1] < 0).any():
            raise ValueError("its names are out of order")
        if not np.array_equal(names.lengths == 0, keys < FIRST_TEXT_KEY):
            raise ValueError("its names do not match their keys")
        return cls(names)

    def _slots_for(self, more: int) -> Ints:
        """A hash table of the keys, with room for more."""
        least = 3 * (self._count + more) // 2 + 1
        if self._slots is None or len(self._slots) < least:
            self._slots = np.full(1 << least.bit_length(), NO_KEY)
            for names in (self._sorted, *self._arrivals):
                _insert(self._slots, names.keys)
        return self._slots


def names_size(keys: Ints, text: Text | None) -> int:
    """What these vertices would add to a table if all were new."""
    spelt = 0 if text is None else int(text.lengths.sum(where=keys >= FIRST_TEXT_KEY))
    return _BYTES_PER_KEY * len(keys) + spelt


@kernel
def _insert(slots: Ints, keys: Ints) -> Bools:
    """Put keys in a hash table, and tell which were new to it."""
    mask, new = len(slots) - 1, np.empty(len(keys), np.bool_)
    for row in range(len(keys)):
        prefetch(slots, mix(0, keys[min(row + _AHEAD, len(keys) - 1)]) & mask)
        slot = mix(0, keys[row]) & mask
        while slots[slot] != NO_KEY and slots[slot] != keys[row]:
            slot = (slot + 1) & mask
        new[row], slots[slot] = slots[slot] == NO_KEY, keys[row]
    return new
