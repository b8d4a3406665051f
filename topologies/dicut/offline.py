"""Methods `offline` and `auto`: Max-DICUT on a graph that is held whole."""

from dataclasses import replace

from cutstream.operators.cuts.whole import WholeCut, read_whole, refuse_negative_edges, ways_to_sides
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.edge_sample import most_edges
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.dicut import picture, snapshot
from cutstream.topologies.dicut.layers import LayerSample
from cutstream.topologies.dicut.linear_bound import linear_bound
from cutstream.topologies.dicut.samples import ArcSample, InducedSample, VertexSample


def solve(settings: Settings, totals: Totals, graph: WholeGraph) -> Answer:
    """Solve the whole graph."""
    return _solve(settings, totals.total(), read_whole(settings, graph))


def solve_or_estimate(
    settings: Settings,
    totals: Totals,
    graph: WholeGraph,
    vertices: VertexSample,
    layers: LayerSample,
    induced: InducedSample,
    edges: ArcSample,
) -> Answer:
    """Solve the whole graph if it is there, and else estimate from the snapshot."""
    total = totals.total()
    if (whole := graph.read()) is not None:
        return _solve(settings, total, whole)
    # The samples hold hashes, so any vertex may have a text name.
    advice = ways_to_sides(settings, graph, most_edges(edges), vertices.read().most_rows())
    answer = snapshot.estimate(settings, totals, vertices, layers, induced, edges)
    return replace(answer, solution=f"the graph does not fit in memory, so no cut is known; {advice}")


def _solve(settings: Settings, total: int, graph: EdgeList) -> Answer:
    refuse_negative_edges(graph, "on the edge from {} to {}")
    cut = WholeCut.of(graph, settings.seed, directed=True)
    if cut.weight < cut.upper and total <= 2 * cut.upper * cut.grain:  # The linear bound is at least half.
        cut = cut.proved_below(
            linear_bound(graph.vertices, graph.tails, graph.heads, graph.weights // cut.grain)
        )
    answer = cut.answer(settings, total)
    details = {**answer.details, "side_1": int(cut.sides.sum())}
    return replace(answer, details=details, picture=lambda: picture.of_graph(graph))
