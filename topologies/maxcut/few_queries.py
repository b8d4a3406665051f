"""Method `few-queries`, from the paper's Appendix B: only the ends of sampled edges are asked about."""

import math
from dataclasses import replace

import numpy as np

from cutstream.operators.sketches.name_rows import is_name_row, name_rows, spell
from cutstream.operators.sketches.ranked import Sample
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.text import Text
from cutstream.topologies.maxcut.cuts import PROVISO, Cut, answer_from_cuts
from cutstream.topologies.maxcut.debiasing import debias
from cutstream.topologies.maxcut.degrees import Degrees
from cutstream.topologies.maxcut.edge_sample import CARRIED, ROW_BYTES, SidedSample
from cutstream.topologies.maxcut.hubs import hub_cuts
from cutstream.topologies.maxcut.inner_edges import SampledInnerEdges
from cutstream.topologies.maxcut.options import ACCURACY, QUERIES
from cutstream.topologies.maxcut.predicted import CONFLICTING
from cutstream.topologies.maxcut.predictions import PREDICTIONS, Predictor
from cutstream.topologies.maxcut.sampled_graph import SampledGraph

GUARANTEE = f"The estimate is for a real cut and the lower bound allows for sampling error, {PROVISO}"
THEORY = "O(ε⁻⁴ log 1/δ) queries for the light vertices, and as many for each of O(1/δ³ε⁴) candidate hubs."

_LEAST_QUERIES = 10_000
_NAME_ROWS_PER_EDGE = 16  # room for two names of 40 bytes
_LEAST_HUB_EDGES = 8  # With fewer sampled edges than this, a vertex's prediction is the better guide.


def sample_size(settings: Settings) -> int:
    """The edges to sample. The predictions gain 2ε² of the total, which 1/ε⁴ edges tell from nothing."""
    advantage = (ACCURACY.value(settings) or 1) - 0.5
    return (QUERIES.value(settings) or max(_LEAST_QUERIES, math.ceil(2 / advantage**4))) // 2


class QuerySample(SidedSample):
    """The edges whose ends will be asked about.

    If `named`, each is followed by rows (its rank, vertex, piece of the vertex's name, 0; 0, 0).
    """

    def __init__(self, spec: SketchSpec, *, size: int, named: bool) -> None:
        self._size, self._named = size, named
        rows = size * (1 + _NAME_ROWS_PER_EDGE * named)
        super().__init__(replace(spec, memory=min(spec.memory, rows * ROW_BYTES)))

    def select(self, batch: Batch, threshold: int) -> Ints:
        rows, events = self.select_events(batch, threshold)
        rows[:, 3] |= CARRIED * batch["carried"][events]
        if not self._named or not batch.names:
            return rows
        # A name row carries its event's weight, so the rank goes in that column.
        keys, pieces, ranks = np.concatenate(
            name_rows(batch.take(events).with_columns(w=rows[:, 0].copy()))
        ).T
        return np.concatenate(
            [rows, np.column_stack([ranks, keys, pieces, np.zeros((len(keys), 3), np.int64)])]
        )

    def edges_and_names(self) -> tuple[Sample, Ints]:
        sample = self.read()
        naming = is_name_row(sample.rows[:, 1:])
        edges = sample.rows[~naming]
        threshold = int(edges[self._size, 0]) if len(edges) > self._size else sample.threshold
        return Sample(edges[edges[:, 0] < threshold], threshold), np.unique(sample.rows[naming, 1:3], axis=0)


def estimate(
    settings: Settings, totals: Totals, degrees: Degrees, edges: QuerySample, predictor: Predictor | None
) -> Answer:
    """Ask about the sampled vertices, and weigh the paper's cuts on the sample."""
    rows, names = edges.edges_and_names()
    sample = SampledGraph.of(rows, totals.total(), settings.seed, by_weight=True)
    if PREDICTIONS.name not in settings.options:
        sample = replace(sample, carried=(sample.predictions != 0).any(axis=0))
    elif predictor is not None and len(sample):
        told = predictor.sides(sample.keys, Text.of(spell(sample.keys, names)))[sample.ends]
        kept = sample.predictions * (told == 0)
        sample = replace(sample, predictions=told + kept, carried=(kept != 0).any(axis=0))
    fitting, held_out = sample.halves()
    sides, conflicts = sample.sides, len(sample.conflicts())

    def weighed(name: str, graph: SampledGraph, satisfied: Bools) -> Cut:
        """So few edges cannot show that the events' own predictions for a vertex agree."""
        cut = Cut.sampled(name, graph.weigh(satisfied), totals)
        firm = Cut.sampled(name, graph.weigh(satisfied & ~graph.carried), totals)
        return cut if sample.rate == 1 else cut.doubted(max(cut.lower - firm.lower, 0))

    predicted = weighed("predicted", sample, sample.satisfied_as_predicted())
    greedy = weighed("greedy", held_out, held_out.satisfied(_greedy_sides(fitting, sides)))
    cuts = [] if conflicts else [predicted, greedy]
    if sample.carried.any():
        seen = held_out.satisfied(_greedy_sides(fitting, fitting.sides))
        cuts.append(Cut.sampled("sampled", held_out.weigh(seen), totals))
    if not totals.negative:
        inner = SampledInnerEdges(fitting, held_out)
        hubs = fitting.heaviest(inner.most_hubs)
        cuts.extend(hub_cuts(hubs, len(sides), degrees.read(sample.keys[hubs]), inner))
    details = {
        "oracle_calls": len(sample.keys),
        "predicted_cut": plain_number(predicted.estimate / settings.unit),
        "unpredicted_vertices": len(np.unique(sample.ends[sample.predictions == 0])),
        "conflicts": conflicts,
        # A vertex's pull is at most its degree.
        **debias(settings, totals, *_predicted_part(sample), degrees.table.second_moment()),
        "sampled_edges": len(sample),
    }
    guarantee = CONFLICTING if conflicts else GUARANTEE
    return answer_from_cuts(
        settings, totals, cuts, method="few-queries", guarantee=guarantee, details=details
    )


def _greedy_sides(sample: SampledGraph, sides: Array) -> Array:
    """Move each hub that has more unsatisfied weight than satisfied."""
    gains = sample.at_vertices(np.where(sample.satisfied(sides), -sample.weights, sample.weights))
    hubs = sample.at_vertices(np.ones(len(sample))) >= _LEAST_HUB_EDGES
    return np.where(hubs & (gains > 0), -sides, sides)


def _predicted_part(sample: SampledGraph) -> tuple[Bounds, float]:
    """The satisfied weight among the edges with a prediction at both ends, and all of their weight."""
    both = (sample.predictions != 0).all(axis=0)
    if not both.any():
        return Bounds.exact(0), 0
    return sample.weigh(both & sample.satisfied_as_predicted()), sample.weigh(both).estimate
