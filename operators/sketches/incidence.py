"""Linear sketches of each vertex's edges: a cut sparsifier and a spanning forest under deletions.

After Ahn, Guha and McGregor. Each vertex has a small recovery table for every halving of the edges. An edge
is added at one end and subtracted at the other, so the tables of a group of vertices sum to a table of the
edges that leave it. Reading starts at the sparsest level. Groups whose tables are too full to read merge with
their neighbours until they can be read, and an edge's sampling rate is that of the last level at which its
ends were apart.
"""

import math
from copy import copy as shallow_copy
from dataclasses import replace

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.arithmetic import PRIME, add_mod, inverse_mod, multiply_mod
from cutstream.operators.sketches.census import GraphSize
from cutstream.operators.sketches.forests import find_key, forest_depths
from cutstream.operators.sketches.layers import ALL_LAYERS
from cutstream.operators.sketches.pairs import pair_rows
from cutstream.operators.sketches.vertex_list import halvings
from cutstream.operators.sketches.vertex_vectors import (
    COPIES,
    VertexVectors,
    bytes_per_vertex,
    row_of,
    vector_memory,
)
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.core.solving import stop_if_cancelled
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix, salt, uniform, uniform_each

FEWEST_CELLS = 12
_PLACES = 3  # the cells that an edge takes at each end
_READABLE_DEGREE = 1.2  # for each cell; peeling stops at 1.27
_HEADROOM = 1.25  # The budget that is advised is a little larger than asked for, and may have a larger shape.


class Incidence(VertexVectors):
    """A cell holds Σ weight and Σ weight·tag(u)·tag(v), from which a lone edge can be read."""

    def __init__(self, spec: SketchSpec, cells: int | None = None) -> None:
        self.cells, self.levels = _shape(spec.memory, cells)
        super().__init__(spec, 2 * self.cells * self.levels, modular=True)
        self._salt = salt(spec.seed, "incidence")

    @staticmethod
    def memory_for(size: GraphSize, cells: int | None = None) -> float:
        """A budget for such a graph. A vertex takes more of a larger one, so this is a fixed point."""
        memory = 1.0
        while memory < (
            needed := vector_memory(size, 2 * math.prod(_shape(_HEADROOM * memory, cells)), deletes=True)
        ):
            memory = needed
        return memory

    def update(self, batch: Batch) -> None:
        super().update(batch)
        _add(self.rows.reshape(-1, self.levels, self.cells, 2), self.row_salt, self._salt, pair_rows(batch))

    def read(self) -> tuple[EdgeList, Floats] | None:
        """The edges that can be read, and their sampling rates: 0 for one that is no part of the sample."""
        separated = self.vectors()
        if separated is None:
            return None
        graph, vectors = separated
        tables = vectors.reshape(graph.vertices, self.levels, self.cells, 2)
        groups = np.arange(graph.vertices)
        edges, rates = np.empty((0, 3), np.int64), np.empty(0)
        for level in reversed(range(self.levels)):
            found, groups = self._read_level(graph.keys, tables[:, level].copy(), groups, edges)
            if level == self.levels - 1 and groups.max(initial=-1) + 1 < graph.vertices:
                return None
            edges, rates = np.concatenate([edges, found]), np.append(rates, np.zeros(len(found)))
            rates[groups[edges[:, 0]] != groups[edges[:, 1]]] = 0.5**level
        order = np.lexsort((edges[:, 1], edges[:, 0]))
        tails, heads, weights = edges[order].T.copy()
        return replace(graph, tails=tails, heads=heads, weights=weights), rates[order]

    def across(self, labels: Ints, known: Ints) -> tuple[Ints, Ints]:
        """What is known of the edges between labels, given some of the graph's as rows (key, key, weight).

        Returns the edges that can be read, as (tail, head, weight, level); and the others' signed sums, by
        label, level, place and cell. An edge is in one cell of each place.
        """
        rest = shallow_copy(self)
        rest.rows = self.rows.copy()
        shape = (-1, self.levels, self.cells, 2)
        _add(rest.rows.reshape(shape), self.row_salt, self._salt, known * np.array([1, 1, -1]))
        separated = rest.vectors()
        assert separated is not None, "only a sketch that can be read has known edges"
        keys, tables = separated[0].keys, _sum_groups(separated[1].reshape(len(labels), -1, 2), labels)
        by_level = tables.reshape(shape).swapaxes(0, 1).copy()
        given = np.column_stack([np.searchsorted(keys, known[:, :2]), known[:, 2]])
        edges = np.concatenate([given, *(self._peel(keys, level, labels) for level in by_level)])
        edges = edges[labels[edges[:, 0]] != labels[edges[:, 1]]]
        sums = by_level[..., 0].swapaxes(0, 1).reshape(len(tables), self.levels, _PLACES, -1)
        levels = _levels(self._salt, keys[edges[:, 0]], keys[edges[:, 1]], self.levels)
        return np.column_stack([edges, levels]), np.where(sums > PRIME // 2, sums - PRIME, sums)

    def _peel(self, keys: Ints, tables: Ints, groups: Ints) -> Ints:
        stop_if_cancelled()
        tags, members = uniform_each(self._salt, keys) | 1, np.argsort(groups, kind="stable")
        by_tag, starts = np.argsort(tags), np.searchsorted(groups[members], np.arange(len(tables) + 1))
        return _peel(tables, self._salt, keys, groups, members, starts, _inverses(tags), tags[by_tag], by_tag)

    def _read_level(self, keys: Ints, tables: Ints, groups: Ints, known: Ints) -> tuple[Ints, Ints]:
        """One level's edges, and the groups between which none of them is missing."""
        found = [np.empty((0, 3), np.int64)]
        tables = _sum_groups(tables, groups)
        while True:
            found.append(self._peel(keys, tables, groups))
            stuck = np.count_nonzero(tables, axis=(1, 2)) > 0
            if np.count_nonzero(stuck) < 2:
                return np.concatenate(found), groups
            merged = _merge_stuck(stuck, groups[np.concatenate([known, *found])[:, :2]])
            tables, groups = _sum_groups(tables, merged), merged[groups]


def _shape(memory: float, cells: int | None) -> tuple[int, int]:
    """The cells of each table, and the levels of each vertex."""
    # More memory goes partly to accuracy, and mostly to more vertices.
    cells, levels = cells or max(FEWEST_CELLS, _PLACES * round((memory / 20_000) ** (1 / 3))), 1
    # Even a complete graph on all the vertices that fit must be readable at the last level.
    while memory / bytes_per_vertex(2 * cells * levels) > _READABLE_DEGREE * cells * 2 ** (levels - 1):
        levels += 1
    return cells, levels


def _merge_stuck(stuck: Bools, ends: Ints) -> Ints:
    """Join each stuck group to the stuck one that it is most firmly tied to. Returns the groups' new numbers.

    An edge ties by the depth of its forest, so that the few edges of a thin cut are the last to be followed.
    """
    from scipy.sparse import coo_array, csgraph

    shape = (len(stuck), len(stuck))
    ends = ends[stuck[ends].all(axis=1) & (ends[:, 0] != ends[:, 1])]
    tails, heads = ends[np.argsort(uniform_each(0, np.arange(len(ends))))].T.copy()
    ties = coo_array((1 + forest_depths(len(stuck), tails, heads, ALL_LAYERS), (tails, heads)), shape).tocsr()
    choosers = np.unique(ends)
    chosen = np.ravel((ties + ties.T).argmax(axis=1))[choosers]
    if not len(choosers):
        choosers = np.flatnonzero(stuck)
        chosen = np.roll(choosers, 1)
    links = coo_array((np.ones(len(choosers)), (choosers, chosen)), shape)
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


@kernel
def _place(table: Ints, bits: int, weight: int, tagged: int) -> None:
    span = len(table) // _PLACES
    for place in range(_PLACES):
        cell = _cell(bits, place, span)
        table[cell, 0] = add_mod(table[cell, 0], weight)
        table[cell, 1] = add_mod(table[cell, 1], tagged)


@kernel
def _cell(bits: int, place: int, span: int) -> int:
    return place * span + ((bits >> 25 + 13 * place & 0x1FFF) * span >> 13)


@kernel
def _add(tables: Array, row_salt: int, salt: int, edges: Ints) -> None:
    for edge in range(len(edges)):
        u, v, weight = edges[edge, 0], edges[edge, 1], edges[edge, 2] % PRIME
        bits = mix(mix(salt, u), v)
        level = halvings(bits, tables.shape[1])
        tagged = multiply_mod(weight, multiply_mod(uniform(salt, u) | 1, uniform(salt, v) | 1))
        for copy in range(COPIES):
            _place(tables[row_of(row_salt, u, copy, len(tables)), level], bits, weight, tagged)
            _place(
                tables[row_of(row_salt, v, copy, len(tables)), level], bits, PRIME - weight, PRIME - tagged
            )


@kernel
def _levels(salt: int, tails: Ints, heads: Ints, levels: int) -> Ints:
    found = np.empty(len(tails), np.int64)
    for edge in range(len(tails)):
        found[edge] = halvings(mix(mix(salt, tails[edge]), heads[edge]), levels)
    return found


@kernel
def _inverses(values: Ints) -> Ints:
    inverses = np.empty(len(values), np.int64)
    for i in range(len(values)):
        inverses[i] = inverse_mod(values[i])
    return inverses


@kernel
def _sum_groups(tables: Ints, groups: Ints) -> Ints:
    count = 0
    for group in groups:
        count = max(count, group + 1)
    sums = np.zeros((count, tables.shape[1], 2), np.int64)
    for i in range(len(tables)):
        for cell in range(tables.shape[1]):
            for word in range(2):
                sums[groups[i], cell, word] = add_mod(sums[groups[i], cell, word], tables[i, cell, word])
    return sums


@kernel
def _peel(
    tables: Ints,
    salt: int,
    keys: Ints,
    groups: Ints,
    members: Ints,
    starts: Ints,
    inverse_tags: Ints,
    sorted_tags: Ints,
    by_tag: Ints,
) -> Ints:
    """Take lone edges out of the groups' tables while there are any. Returns them as (tail, head, weight)."""
    cells = tables.shape[1]
    edges = np.empty((len(tables) * cells, 3), np.int64)
    tried = np.zeros((len(tables), cells), np.int64)
    found, before = 0, -1
    while found > before:
        before = found
        for at in range(len(edges)):
            group, cell = at // cells, at % cells
            weight, tagged = tables[group, cell, 0], tables[group, cell, 1]
            if weight == 0 or tagged == tried[group, cell] or found == len(edges):
                continue
            tried[group, cell] = tagged
            product = multiply_mod(tagged, inverse_mod(weight))
            for here in members[starts[group] : starts[group + 1]]:
                tag = find_key(sorted_tags, multiply_mod(product, inverse_tags[here]))
                if tag < 0 or groups[by_tag[tag]] == group:
                    continue
                there = by_tag[tag]
                tail, head = min(here, there), max(here, there)
                bits = mix(mix(salt, keys[tail]), keys[head])
                _place(tables[group], bits, PRIME - weight, PRIME - tagged)
                _place(tables[groups[there]], bits, weight, tagged)
                signed = weight - PRIME if weight > PRIME // 2 else weight
                edges[found, 0], edges[found, 1] = tail, head
                edges[found, 2] = signed if here == tail else -signed
                found += 1
                break
    return edges[:found]
