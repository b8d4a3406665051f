"""A vector of sums for each vertex, in fixed memory, without knowing the vertices in advance.

A table keyed by vertex would fill up with vertices that are deleted later. Here each vertex adds into four
hashed rows that it shares with others. Once the vertices are known, a row with only one of them gives that
one's vector, which is then taken out of its other rows, as in a Bloomier filter.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.arithmetic import PRIME
from cutstream.operators.sketches.census import GraphSize
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt, uniform

COPIES = 4  # With three, two vertices of a small table would share all their rows in one run of a hundred.
_ROWS_PER_VERTEX = 1.4  # Large tables decode down to 1.295.
_SPARE_ROWS = 4  # times the root of the vertices, for small tables
_FOR_ROWS = 11 / 12  # The rest lists the vertices.


def bytes_per_vertex(width: int) -> float:
    return 8 * width * _ROWS_PER_VERTEX / _FOR_ROWS


def vector_memory(size: GraphSize, width: int, *, deletes: bool) -> float:
    """A budget in which a graph's vertices can be listed, and their vectors told apart."""
    rows = _ROWS_PER_VERTEX * size.vertices + _SPARE_ROWS * math.sqrt(size.vertices) + 2 * COPIES
    return max(8 * width * rows / _FOR_ROWS, memory_for(size.listed, 3, deletes=deletes) / (1 - _FOR_ROWS))


class VertexVectors:
    """The base of a linear sketch whose `update` adds to `rows`, at the places that `row_of` gives.

    Sums are modulo PRIME if `modular`, and else modulo 2^64.
    """

    def __init__(self, spec: SketchSpec, width: int, *, modular: bool) -> None:
        rows = int(spec.memory * _FOR_ROWS) // (8 * width * COPIES) * COPIES
        if not rows:
            raise UserError(
                f"--memory is too small for even one vertex, at {format_size(bytes_per_vertex(width))} each"
            )
        self.rows = np.zeros((rows, width), np.int64)
        self.row_salt = salt(spec.seed, "vertex rows")
        self.memory, self.bytes_per_vertex = spec.memory, bytes_per_vertex(width)
        self._modulus = PRIME if modular else 0
        self._vertices = VertexList(replace(spec, memory=spec.memory - self.rows.nbytes))

    def update(self, batch: Batch) -> None:
        self._vertices.update(batch)

    def merge(self, other: Self) -> None:
        self._vertices.merge(other._vertices)
        self.rows += other.rows
        if self._modulus:
            np.subtract(self.rows, PRIME, out=self.rows, where=self.rows >= PRIME)

    def vectors(self) -> tuple[EdgeList, Ints] | None:
        """The vertices and their vectors, or None if there are too many."""
        graph = self._vertices.read()
        if graph is None or graph.vertices > len(self.rows):
            return None
        vectors = np.empty((graph.vertices, self.rows.shape[1]), np.int64)
        found = _separate(self.rows.copy(), self.row_salt, self._modulus, graph.keys, vectors)
        return (graph, vectors) if found == graph.vertices else None

    def dump(self) -> Mapping[str, Array]:
        return {"vectors": self.rows, **self._vertices.dump()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.rows = same_shape(arrays["vectors"], self.rows)
        self._vertices.restore(arrays)


@kernel
def row_of(salt: int, key: int, copy: int, rows: int) -> int:
    span = rows // COPIES
    return copy * span + ((uniform(mix(salt, key), copy) & 0x7FFFFFFF) * span >> 31)


@kernel
def _separate(rows: Ints, salt: int, modulus: int, keys: Ints, vectors: Ints) -> int:
    """Fill in the vectors. Returns how many could be found."""
    counts, sharers = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64)
    for vertex in range(len(keys)):
        for copy in range(COPIES):
            row = row_of(salt, keys[vertex], copy, len(rows))
            counts[row] += 1
            sharers[row] ^= vertex
    found, before = 0, -1
    while found > before:
        before = found
        for lone in range(len(rows)):
            if counts[lone] != 1:
                continue
            vertex = sharers[lone]
            found += 1
            for word in range(rows.shape[1]):
                vectors[vertex, word] = rows[lone, word]
            for copy in range(COPIES):
                row = row_of(salt, keys[vertex], copy, len(rows))
                counts[row] -= 1
                sharers[row] ^= vertex
                for word in range(rows.shape[1]):
                    rest = rows[row, word] - vectors[vertex, word]
                    rows[row, word] = rest + modulus * (rest < 0)
    return found
