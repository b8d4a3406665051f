"""Connected components, and labels without gaps."""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel


def renumber(labels: Array) -> Ints:
    """The same groups, numbered from 0 without gaps. Labels must be small and not negative."""
    return _renumbered(np.ascontiguousarray(labels, np.int64))


@kernel
def _renumbered(labels: Ints) -> Ints:
    least = most = 0
    for label in labels:
        least, most = min(least, label), max(most, label)
    if least < 0:
        raise ValueError("a label is negative")
    numbers, renumbered, count = np.zeros(most + 1, np.int64), np.empty(len(labels), np.int64), 0
    for label in labels:
        numbers[np.uint64(label)] = 1
    for label in range(most + 1):
        numbers[label], count = count, count + numbers[label]
    for at in range(len(labels)):
        renumbered[at] = numbers[np.uint64(labels[at])]
    return renumbered


@kernel
def components(vertices: int, tails: Ints, heads: Ints) -> Ints:
    """Each vertex's component, numbered from 0 in the order of their first vertices."""
    parents = np.arange(vertices)
    for edge in range(len(tails)):
        a, b = tails[edge], heads[edge]
        while parents[a] != parents[b]:  # Rem's algorithm: a parent is never above its child.
            if parents[a] < parents[b]:
                a, b = b, a
            above = parents[a]
            parents[a] = parents[b]
            a = above
    count = 0
    for vertex in range(vertices):
        if parents[vertex] == vertex:
            parents[vertex] = count
            count += 1
        else:
            parents[vertex] = parents[parents[vertex]]
    return parents
