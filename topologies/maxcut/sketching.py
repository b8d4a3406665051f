"""Methods `sketch` and `dynamic`: the paper's Algorithms 3 and 4."""

from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.maxcut.census import VertexSample
from cutstream.topologies.maxcut.cuts import PROVISO, Cut
from cutstream.topologies.maxcut.degrees import PairWeights, SidedDegrees
from cutstream.topologies.maxcut.edge_sample import SidedSample
from cutstream.topologies.maxcut.hubs import greedy_cuts, hub_cuts
from cutstream.topologies.maxcut.inner_edges import CountedInnerEdges, InnerEdges, SampledInnerEdges
from cutstream.topologies.maxcut.predicted import Predicted
from cutstream.topologies.maxcut.sampled_graph import SampledGraph
from cutstream.topologies.maxcut.tally import Tally

GUARANTEE = f"The estimate is for a real cut and the lower bound allows for the sketches' error, {PROVISO}"
THEORY = (
    "For failure probability δ, a sample of 25,600/δ³ε⁴ edges and CountMin of width e/ε⁷δ³: at accuracy 0.8 "
    "and δ = 1/3, 85 million edges and a width of 336,000."
)


def estimate(
    settings: Settings,
    totals: Totals,
    tally: Tally,
    vertices: VertexSample,
    degrees: SidedDegrees,
    edges: SidedSample,
    pairs: PairWeights | None = None,
) -> Answer:
    """Find the hubs in the sample, and weigh the cuts that moving them gives."""
    sample = read_sample(settings, totals, edges)
    predicted = Predicted.read(settings, totals, tally, vertices, sample)
    cuts = moved_cuts(predicted, sample, degrees, pairs)
    return predicted.answer(settings.method, GUARANTEE, cuts, sampled_edges=len(sample))


def read_sample(settings: Settings, totals: Totals, edges: SidedSample) -> SampledGraph:
    return SampledGraph.of(edges.read(), totals.total(), settings.seed, by_weight=not edges.spec.deletes)


def moved_cuts(
    predicted: Predicted, sample: SampledGraph, degrees: SidedDegrees, pairs: PairWeights | None
) -> list[Cut]:
    """Those of the paper's two cuts that this stream allows."""
    signed = predicted.totals.negative > 0
    inner: InnerEdges
    if pairs is None:
        source, held_out = sample.halves()
        inner = SampledInnerEdges(source, held_out)
    else:
        source, inner = sample, CountedInnerEdges(pairs, sample.keys, signed=signed)
    hubs, sides = source.heaviest(inner.most_hubs), sample.sides
    weights, gains = degrees.split(sample.keys[hubs], sides[hubs])
    cuts = predicted.moved(greedy_cuts(predicted.tally.cut, hubs, sides, weights, gains, inner))
    if not signed:
        cuts.extend(hub_cuts(hubs, len(sides), weights, inner))
    return cuts
