"""What is written beside the ids: how firmly each record belongs, and the pairs that deserve a look."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutstream.operators.edge_list import vertex_sums
from cutstream.operators.sketches.pairs import positions
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.text import Text
from cutstream.topologies.entities.input import record_names
from cutstream.topologies.entities.input.scored_pairs import CANNOT, RULE_WORDS
from cutstream.topologies.entities.pair_graph import PairGraph
from cutstream.topologies.entities.sketch import HeldPairs

_MOST_REVIEWS = 1000
_LEAST_DOUBT = 0.1
_DIGITS = 3


@dataclass(frozen=True)
class Entities:
    """A solution, with the entities numbered from 0."""

    graph: PairGraph
    labels: Ints

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    @cached_property
    def _together(self) -> Bools:
        return self.graph.together(self.labels)

    def columns(self) -> dict[str, Column]:
        sources, ids = record_names.split(self.graph.text)
        own_ids = {"unique_id": ids} if sources.lengths.any() else {}
        return {"source": sources, **own_ids, "firmness": self.firmness().round(_DIGITS)}

    def firmness(self) -> Floats:
        """A record's mean probability with the rest of its entity, less its highest with another entity."""
        beliefs = self._beliefs()
        return (self._holds(beliefs) - self._pulls(beliefs)).clip(0, 1)

    def review(self) -> dict[str, Column]:
        """One pair for each close call: a record that barely belongs, or two entities that almost join."""
        graph, beliefs = self.graph, self._beliefs()
        found = zip(self._barely_held(beliefs), self._almost_joined(beliefs), strict=True)
        pairs, doubts = (np.append(*both) for both in found)
        order = np.argsort(-doubts, kind="stable")
        order = order[(doubts[order] >= _LEAST_DOUBT) & (graph.rules[pairs[order]] == 0)]
        order = order[np.sort(np.unique(pairs[order], return_index=True)[1])][:_MOST_REVIEWS]
        columns = _pair_columns(graph, pairs[order])
        together = self._together[pairs[order]].astype(np.int64)
        decisions = Text.of(["apart", "together"]).take(together)
        rules = columns.pop("rule")
        return columns | {"decision": decisions, "doubt": doubts[order].round(_DIGITS), "rule": rules}

    def _beliefs(self) -> Floats:
        """The probabilities, where no rule overrides them."""
        beliefs = self.graph.scores / self.graph.unit
        beliefs[self.graph.must], beliefs[self.graph.barred] = 1, 0
        return beliefs

    def _holds(self, beliefs: Floats) -> Floats:
        """Each record's mean probability with the rest of its entity, or 1 if it is alone."""
        graph, others, inside = self.graph, self.sizes[self.labels] - 1, beliefs * self._together
        sums = sum(vertex_sums(graph.records, ends, inside) for ends in (graph.tails, graph.heads))
        return np.where(others > 0, sums / others.clip(1), 1)

    def _pulls(self, beliefs: Floats) -> Floats:
        """Each record's highest mean probability with another entity."""
        from scipy.sparse import csr_array

        graph, apart = self.graph, ~self._together & (beliefs > 0)
        ends = np.stack([graph.tails[apart], graph.heads[apart]], dtype=np.int32)
        cells = ends.ravel(), self.labels.astype(np.int32)[ends[::-1]].ravel()
        sums = csr_array((np.tile(beliefs[apart], 2), cells), (graph.records, len(self.sizes)))
        sums.data /= self.sizes[sums.indices]
        pulls, pulled = np.zeros(graph.records), np.flatnonzero(np.diff(sums.indptr))
        pulls[pulled] = np.maximum.reduceat(sums.data, sums.indptr[pulled])
        return pulls

    def _barely_held(self, beliefs: Floats) -> tuple[Ints, Floats]:
        """Each record's strongest pair in its entity. The doubt is 1 where its hold is the resolution."""
        graph = self.graph
        inside = np.flatnonzero(self._together)
        ends, inside = np.append(graph.tails[inside], graph.heads[inside]), np.tile(inside, 2)
        strongest = _highest_in_each(ends, beliefs[inside] + graph.must[inside])
        doubts = (1 - self._holds(beliefs)[ends[strongest]]) / (1 - graph.resolution / graph.unit)
        return inside[strongest], doubts.clip(0, 1)

    def _almost_joined(self, beliefs: Floats) -> tuple[Ints, Floats]:
        """The strongest pair between each two entities. The doubt is 1 where their mean is the resolution."""
        graph = self.graph
        apart = np.flatnonzero(~self._together & ((beliefs > 0) | (graph.rules == CANNOT)))
        ours, theirs = self.labels[graph.tails[apart]], self.labels[graph.heads[apart]]
        both = np.minimum(ours, theirs) * len(self.sizes) + np.maximum(ours, theirs)
        border = np.unique(both, return_inverse=True)[1]
        # Where a rule has settled the matter, its pair comes out on top, and is then left out.
        strongest = _highest_in_each(border, beliefs[apart] + graph.rules[apart])
        means = np.bincount(border, beliefs[apart]) / (self.sizes[ours] * self.sizes[theirs])[strongest]
        return apart[strongest], (means * graph.unit / graph.resolution).clip(0, 1)


def pairs_of(settings: Settings, sketches: Mapping[str, HeldPairs], keys: Ints) -> dict[str, Column]:
    """The pairs that these records are in, from the likeliest."""
    graph = PairGraph.of(settings, sketches["pairs"])
    wanted = np.zeros(graph.records + 1, np.bool_)
    wanted[positions(graph.names.keys, keys)] = True
    pairs = np.flatnonzero(wanted[graph.tails] | wanted[graph.heads])
    return _pair_columns(graph, pairs[np.lexsort((-graph.scores[pairs], graph.rules[pairs] == 0))])


def _pair_columns(graph: PairGraph, pairs: Ints) -> dict[str, Column]:
    return {
        "u": graph.text.take(graph.tails[pairs]),
        "v": graph.text.take(graph.heads[pairs]),
        "probability": graph.scores[pairs] / graph.unit,
        "rule": Text.of([*RULE_WORDS[: CANNOT + 1], "must and cannot"]).take(graph.rules[pairs]),
    }


def _highest_in_each(groups: Ints, values: Array) -> Ints:
    """The row of the highest value in each group that has rows, in the order of the groups."""
    highest = np.full(groups.max(initial=-1) + 1, -np.inf)
    np.maximum.at(highest, groups, values)
    rows = np.flatnonzero(values == highest[groups])
    return rows[np.unique(groups[rows], return_index=True)[1]]
