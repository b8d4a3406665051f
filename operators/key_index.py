"""Where a key stands in a list, for every event of a stream."""

from functools import cached_property

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix
from cutstream.pipeline.kernels.intrinsics import prefetch

_AHEAD = 16
_MOST_SPREAD = 4


class KeyIndex:
    """A hash table, since a binary search among a million keys would cost more than reading the event.

    Keys that are numbered closely index a plain table, which is faster and no larger.
    """

    def __init__(self, keys: Ints) -> None:
        self._keys = np.ascontiguousarray(keys)
        self._direct = len(keys) > 0 and keys.min() >= 0 and keys.max() < _MOST_SPREAD * len(keys)

    def __call__(self, wanted: Ints) -> Ints:
        """The position of each wanted key, or −1."""
        if self._direct:
            return self._slots.take(wanted + 1, mode="clip").astype(np.int64)
        return _find(self._slots, self._keys, wanted)

    @cached_property
    def _slots(self) -> Array:
        if self._direct:
            slots = np.full(self._keys.max() + 3, -1, np.int32)  # Keys beyond either end meet a −1.
            slots[1:][self._keys[::-1]] = np.arange(len(self._keys), dtype=np.int32)[::-1]
            return slots
        slots = np.full(1 << (2 * len(self._keys)).bit_length(), -1, np.int32)
        _fill(slots, self._keys)
        return slots


@kernel
def _fill(slots: Array, keys: Ints) -> None:
    mask = len(slots) - 1
    for position in range(len(keys)):
        slot = mix(0, keys[position]) & mask
        while slots[slot] >= 0:
            slot = (slot + 1) & mask
        slots[slot] = position


@kernel
def _find(slots: Array, keys: Ints, wanted: Ints) -> Ints:
    mask, found = len(slots) - 1, np.empty(len(wanted), np.int64)
    # A first loop without branches lets the processor wait for many cache misses at once.
    for i in range(len(wanted)):
        found[i] = slots[mix(0, wanted[i]) & mask]
    for i in range(len(wanted)):
        prefetch(keys, found[min(i + _AHEAD, len(found) - 1)])
        slot = mix(0, wanted[i])
        while found[i] >= 0 and keys[found[i]] != wanted[i]:
            slot += 1
            found[i] = slots[slot & mask]
    return found
