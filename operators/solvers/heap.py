"""A binary heap of vertices by distance, for kernels. A vertex may be in it several times."""

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel


@kernel
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    at = size
    while at and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@kernel
def drop_least(keys: Floats, items: Ints, size: int) -> int:
    """Remove the entry at index 0, and return the new size."""
    size -= 1
    at, child = 0, 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child + 1
    keys[at], items[at] = keys[size], items[size]
    return size
