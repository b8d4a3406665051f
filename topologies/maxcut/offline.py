"""Method `auto`: solve the graph while it fits, and a sample of its edges beyond that."""

from dataclasses import replace

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.operators.solvers import eigenvalues
from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import CONFIDENCE
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.maxcut import picture, sketching
from cutstream.topologies.maxcut.census import VertexSample
from cutstream.topologies.maxcut.cuts import PROVISO, Cut, Z
from cutstream.topologies.maxcut.degrees import PairWeights, SidedDegrees
from cutstream.topologies.maxcut.edge_sample import SidedSample
from cutstream.topologies.maxcut.predicted import Predicted
from cutstream.topologies.maxcut.sampled_graph import SampledGraph
from cutstream.topologies.maxcut.search import CutProblem
from cutstream.topologies.maxcut.sides import vertex_hashes
from cutstream.topologies.maxcut.tally import Tally

WHOLE = "The estimate is the exact weight of a real cut of the whole graph, and the upper bound is proved"
SAMPLED = f"The estimate is for a real cut and both bounds allow for sampling error, {PROVISO}"

_SAMPLE_EFFORT = 0.1  # A sample's noise is larger than what a long search would add.
_SAMPLE_GRAINS = 2.0**50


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
        return _solve(settings, whole, predicted)
    cuts = sketching.moved_cuts(predicted, sample, degrees, pairs)
    cuts.append(_fitted_cut(settings, sample, predicted))
    upper = _most_satisfied(settings, sample) - totals.negative
    method = "dynamic" if settings.deletes else "sketch"
    answer = predicted.answer(method, SAMPLED, cuts, upper, sampled_edges=len(sample))
    needed = format_size(
        max(2.5 * float((1 / sample.chances).sum()) * graph.bytes_per_edge, 2 * settings.memory)
    )
    return replace(answer, solution=f"the graph does not fit, so no cut is known; try --memory {needed}")


def _solve(settings: Settings, graph: EdgeList, predicted: Predicted) -> Answer:
    if not predicted.totals.negative:
        for edge in np.flatnonzero(graph.weights < 0)[:1]:
            u, v = map(quoted, graph.spell(graph.keys[[graph.tails[edge], graph.heads[edge]]]))
            raise UserError(f"more weight was deleted than inserted between {u} and {v}")
    step = int(np.gcd.reduce(graph.weights)) or 1  # The bound can be rounded down to a multiple of this.
    problem = CutProblem(graph.vertices, graph.tails, graph.heads, graph.weights // step, settings.seed)
    upper = problem.upper_bound()
    hint = predicted.census.find(vertex_hashes(settings.seed, graph.keys))
    sides, weight = problem.search(hint, enough=upper.value)
    value, labels = weight * step / settings.unit, (sides > 0).astype(np.int64)
    return Answer(
        method="offline",
        estimate=value,
        lower=value,
        upper=upper.value * step / settings.unit,
        confidence=1 if upper.certain else CONFIDENCE,
        guarantee=WHOLE + ("." if upper.certain else f" but for a chance of {eigenvalues.RISK:g}."),
        total=predicted.totals.total() / settings.unit,
        details={"vertices": graph.vertices, "edges": len(graph.weights), **predicted.details()},
        solution=graph.solution(labels),
        picture=lambda: picture.of_sides(graph, labels, settings.unit),
    )


def _fitted_cut(settings: Settings, sample: SampledGraph, predicted: Predicted) -> Cut:
    """The best cut of one half of the sample, weighed on the other."""
    fitting, held_out = sample.halves()
    # A side that was picked from conflicting predictions would have seen the held-out edges.
    given = np.where(sample.hashes & 1, 1, -1).astype(np.int8) if predicted.conflicts else sample.sides
    seen = np.unique(fitting.ends)
    problem = _problem(fitting, seen, settings.seed)
    fitted, _ = problem.search(given[seen], _SAMPLE_EFFORT)
    sides = given.copy()
    sides[seen] = fitted if (fitted == given[seen]).sum() * 2 >= len(seen) else -fitted
    low, middle, _ = held_out.weigh(held_out.satisfied(sides))
    return Cut("sampled", middle - predicted.totals.negative, low - predicted.totals.negative, certain=False)


def _most_satisfied(settings: Settings, sample: SampledGraph) -> float:
    """An upper bound for the whole graph, from one for the sample.

    The optimal cut is fixed before the sample is drawn. So what it leaves unsatisfied there, which is no less
    than any cut must, is a fair estimate of what it leaves in the graph, and no union over cuts is needed.
    """
    problem = _problem(sample, np.arange(len(sample.keys)), settings.seed)
    positive, grain = float(sample.weights[sample.signs > 0].sum()), _grain(sample)
    missed = max(positive - (problem.upper_bound().value + len(sample)) * grain, 0)
    chanced = sample.weights[~sample.sure]
    return sample.total - at_least(missed, min(float(chanced @ chanced), chanced.max(initial=0) * missed), Z)


def _problem(sample: SampledGraph, vertices: Array, seed: int) -> CutProblem:
    """The sample on some sorted vertices, with each weight cut down to whole grains."""
    tails, heads = np.ascontiguousarray(np.searchsorted(vertices, sample.ends))
    weights = sample.signs * (sample.weights / _grain(sample)).astype(np.int64)
    return CutProblem(len(vertices), tails, heads, weights, seed)


def _grain(sample: SampledGraph) -> float:
    return float(sample.weights.sum()) / _SAMPLE_GRAINS or 1.0
