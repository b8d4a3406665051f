"""Where a key stands in a list, for every event of a stream."""

from functools import cached_property

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix


class KeyIndex:
    """A hash table, since a binary search among a million keys would cost more than reading the event."""

    def __init__(self, keys: Ints) -> None:
        self._keys = np.ascontiguousarray(keys)

    def __call__(self, wanted: Ints) -> Ints:
        """The position of each wanted key, or −1."""
        return _find(self._slots, self._keys, wanted)

    @cached_property
    def _slots(self) -> Array:
        slots = np.full(2 << (2 * len(self._keys)).bit_length(), -1, np.int32)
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
    for i in range(len(wanted)):
        slot = mix(0, wanted[i]) & mask
        while slots[slot] >= 0 and keys[slots[slot]] != wanted[i]:
            slot = (slot + 1) & mask
        found[i] = slots[slot]
    return found
