"""Methods `offline` and `auto`: solve the graph, or in `auto` a sample of its edges once it does not fit."""

from dataclasses import replace

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.operators.cuts import solve as solver
from cutstream.operators.cuts.problem import SpinProblem
from cutstream.operators.cuts.whole import WholeCut, read_whole, refuse_negative_edges, ways_to_sides
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.edge_sample import most_edges
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY
from cutstream.topologies.maxcut import picture, sketching
from cutstream.topologies.maxcut.census import VertexSample
from cutstream.topologies.maxcut.cuts import PROVISO, Cut, Z
from cutstream.topologies.maxcut.degrees import PairWeights, SidedDegrees
from cutstream.topologies.maxcut.edge_sample import SidedSample
from cutstream.topologies.maxcut.predicted import Predicted
from cutstream.topologies.maxcut.sampled_graph import SampledGraph
from cutstream.topologies.maxcut.sides import vertex_hashes
from cutstream.topologies.maxcut.tally import Tally

SAMPLED = f"The estimate is for a real cut and both bounds allow for sampling error, {PROVISO}"

_SAMPLE_EFFORT = 0.1  # A sample's noise is larger than what a long search would add.
_SAMPLE_GRAINS = 2.0**50


def solve(settings: Settings, totals: Totals, graph: WholeGraph) -> Answer:
    """Solve the whole graph."""
    totals.total()
    return _solve(settings, totals, read_whole(settings, graph))


def solve_or_estimate(
    settings: Settings,
    totals: Totals,
    tally: Tally,
    vertices: VertexSample,
    graph: WholeGraph,
    degrees: SidedDegrees,
    edges: SidedSample,
    pairs: PairWeights | None = None,
) -> Answer:
    """Solve the whole graph if it is there, and else the sample."""
    sample = sketching.read_sample(settings, totals, edges)
    predicted = Predicted.read(settings, totals, tally, vertices, sample)
    if (whole := graph.read()) is not None:
        answer = _solve(
            settings, totals, whole, predicted.census.find(vertex_hashes(settings.seed, whole.keys))
        )
        return replace(answer, details={**answer.details, **predicted.details()})
    cuts = sketching.moved_cuts(predicted, sample, degrees, pairs)
    cuts += _fitted_cuts(settings, sample, predicted)
    upper = _most_satisfied(settings, sample) - totals.negative
    method = "dynamic" if settings.deletes else "sketch"
    answer = predicted.answer(method, SAMPLED, cuts, upper, sampled_edges=len(sample))
    named = (sample.keys >= FIRST_TEXT_KEY).any() or not len(sample)
    advice = ways_to_sides(settings, graph, most_edges(edges), named * vertices.read().most_rows())
    return replace(answer, solution=f"the graph does not fit, so no cut is known; {advice}")


def _solve(settings: Settings, totals: Totals, graph: EdgeList, hint: Array | None = None) -> Answer:
    if not totals.negative:
        refuse_negative_edges(graph, "between {} and {}")
    cut = WholeCut.of(graph, settings.seed, directed=False, hint=hint)
    answer = cut.answer(settings, totals.total())
    return replace(answer, picture=lambda: picture.of_sides(graph, cut.sides, settings.unit))


def _fitted_cuts(settings: Settings, sample: SampledGraph, predicted: Predicted) -> list[Cut]:
    """The best cut of one half of the sample, weighed on the other.

    The vertices that the first half does not have take hashed sides, or else their predictions.
    """
    fitting, held_out = sample.halves()
    given, seen = fitting.sides, np.unique(fitting.ends)
    fitted = solver.solve(_problem(fitting), given, settings.seed, effort=_SAMPLE_EFFORT, prove=False).spins[
        seen
    ]

    def weighed(others: Array) -> Cut:
        sides = others.copy()
        sides[seen] = fitted if (fitted == given[seen]).sum() * 2 >= len(seen) else -fitted
        return Cut.sampled("sampled", held_out.weigh(held_out.satisfied(sides)), predicted.totals)

    # A side that was picked from conflicting predictions would have seen the held-out edges.
    return [
        weighed(given),
        *([] if predicted.conflicts else [weighed(sample.sides).doubted(predicted.dissent)]),
    ]


def _most_satisfied(settings: Settings, sample: SampledGraph) -> float:
    """An upper bound for the whole graph, from one for the sample.

    The optimal cut is fixed before the sample is drawn. So what it leaves unsatisfied there, which is no less
    than any cut must, is a fair estimate of what it leaves in the graph, and no union over cuts is needed.
    """
    problem = _problem(sample)
    solved = solver.solve(problem, sample.sides, settings.seed, effort=_SAMPLE_EFFORT)
    most = (int(problem.graph.weights.sum()) // 2 + problem.value(solved.spins) + solved.gap) / 2
    positive, grain = float(sample.weights[sample.signs > 0].sum()), _grain(sample)
    missed = max(positive - (most + len(sample)) * grain, 0)
    chanced = sample.weights[~sample.sure]
    return sample.total - at_least(missed, min(float(chanced @ chanced), chanced.max(initial=0) * missed), Z)


def _problem(sample: SampledGraph) -> SpinProblem:
    """The sample, with each weight cut down to whole grains."""
    weights = sample.signs * (sample.weights / _grain(sample)).astype(np.int64)
    tails, heads = np.ascontiguousarray(sample.ends)
    return SpinProblem.of_cut(len(sample.keys), tails, heads, weights, directed=False)


def _grain(sample: SampledGraph) -> float:
    return float(sample.weights.sum()) / _SAMPLE_GRAINS or 1.0
