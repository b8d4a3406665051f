"""Sampled edges, weighted to stand for the whole graph."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cutstream.operators.cuts.weighing import weigh
from cutstream.operators.edge_list import vertex_sums
from cutstream.operators.sketches.edge_sample import chances
from cutstream.operators.sketches.ranked import Sample
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each
from cutstream.topologies.maxcut.cuts import RISK
from cutstream.topologies.maxcut.edge_sample import CARRIED, unmark
from cutstream.topologies.maxcut.sides import sides_of, vertex_hashes


@dataclass(frozen=True)
class SampledGraph:
    """Edges between the vertices 0 to len(keys) − 1, from a graph whose absolute weight is `total`."""

    keys: Ints
    hashes: Ints
    ends: Ints
    """Two rows: each edge's lower and higher end."""
    predictions: Array
    """The predictions that came with `ends`."""
    carried: Bools
    """Whether an edge is marked as having a prediction of its own that the predictor did not give."""
    signs: Array
    weights: Floats
    """Absolute, and divided by the chance of being sampled."""
    chances: Floats
    tosses: Floats
    """A further uniform number for each edge, which deals it to the halves."""
    total: int
    rate: float
    by_weight: bool
    """Whether the chances are in proportion to the weights."""
    unmatched: bool
    """Whether the sample held a deletion that no insertion matches."""

    @classmethod
    def of(cls, sample: Sample, total: int, seed: int, *, by_weight: bool) -> Self:
        rows = sample.rows[sample.rows[:, 4] > 0]
        rank, lower, higher, marks, weights, _ = rows.T
        chance = chances(Sample(rows, sample.threshold), by_weight=by_weight)
        keys, ends = np.unique(np.concatenate([lower, higher]), return_inverse=True)
        *predictions, signs = unmark(marks)
        return cls(
            keys,
            vertex_hashes(seed, keys),
            ends.reshape(2, -1),
            np.stack(predictions),
            marks >= CARRIED,
            signs,
            weights / chance,
            chance,
            uniform_each(salt(seed, "maxcut halves"), rank ^ lower) / HASH_RANGE,
            total,
            sample.rate,
            by_weight,
            unmatched=len(rows) < len(sample.rows),
        )

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def sure(self) -> Bools:
        return self.chances == 1

    @property
    def sides(self) -> Array:
        """A side for each vertex. If it came with both, one of them; with no edge here, a hashed one."""
        sides = sides_of(np.zeros(len(self.keys), np.int8), self.hashes)
        sides[self.ends] = self._end_sides
        return sides

    def conflicts(self) -> Ints:
        """The hashes of the vertices that came with both sides."""
        return self.hashes[np.unique(self.ends[self.sides[self.ends] != self._end_sides])]

    def halves(self) -> tuple[Self, Self]:
        """Two independent samples: one to choose a cut with, and one to weigh it fairly.

        Disjoint halves would mirror each other once the sample is much of the graph. So an edge of chance p
        is in each with chance q, where (1 − q)² = 1 − p, and in both with chance q².
        """
        part = 1 / (1 + np.sqrt(1 - self.chances))  # q / p
        return self._half(self.tosses <= part, part), self._half(1 - self.tosses <= part, part)

    def heaviest(self, count: int) -> Ints:
        """Up to `count` vertices, from the highest sampled degree down."""
        degrees = self.at_vertices(self.weights)
        return np.argsort(-degrees, kind="stable")[: min(count, int(np.count_nonzero(degrees)))]

    def at_vertices(self, values: Floats) -> Floats:
        """Add each edge's value at both of its ends."""
        return vertex_sums(len(self.keys), self.ends.ravel(), np.tile(values, 2))

    def satisfied(self, sides: Array) -> Bools:
        return self.signs * sides[self.ends[0]] * sides[self.ends[1]] < 0

    def satisfied_as_predicted(self) -> Bools:
        """Like `satisfied`, but by the sides that each edge came with."""
        return self.signs * self._end_sides[0] * self._end_sides[1] < 0

    def weigh(self, chosen: Bools) -> Bounds:
        """The absolute weight of the graph's edges like these. Choose them without seeing this sample."""
        return weigh(self.weights, self.chances, chosen, self.total, RISK, by_weight=self.by_weight)

    @cached_property
    def _end_sides(self) -> Array:
        return sides_of(self.predictions.ravel(), self.hashes[self.ends.ravel()]).reshape(2, -1)

    def _half(self, kept: Bools, part: Floats) -> Self:
        return replace(
            self,
            ends=self.ends[:, kept],
            predictions=self.predictions[:, kept],
            carried=self.carried[kept],
            signs=self.signs[kept],
            weights=(self.weights / part)[kept],
            chances=(self.chances * part)[kept],
            tosses=self.tosses[kept],
        )
