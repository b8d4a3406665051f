"""Method `repair` (Theorem 2): a graph that is a few edits away from disjoint cliques.

The best clustering is then a few cuts and joins away from a spanning forest of the matches. The paper tries
every such set of edits. Here they are made one at a time, while a bilinear sketch says that they pay.
"""

import numpy as np

from cutstream.operators.confidence import z_score
from cutstream.operators.sketches.census import Census, too_large
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.forests import Forests
from cutstream.operators.sketches.incidence import FEWEST_CELLS, Incidence
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.topologies.cluster.methods.forest_edits import Editor
from cutstream.topologies.cluster.model import Clustering, Model, pairs_among
from cutstream.topologies.cluster.results import Found
from cutstream.topologies.cluster.sketches.bilinear import Bilinear
from cutstream.topologies.cluster.sketches.matches import refuse_repeats

GUARANTEE = (
    "The cost of a real clustering is estimated to within a few percent. It comes from a limited "
    "greedy search of a spanning forest's edits, so Theorem 2's ratio is not proved. Implies --complete."
)
THEORY = "Õ(n + t/ε²) space and n^(2t) time, for a graph that is t edits from disjoint cliques."


def spanning_forest(spec: SketchSpec) -> Forests | Incidence:
    """Enough of the edges to connect all that the graph connects."""
    return Incidence(spec, FEWEST_CELLS) if spec.deletes else Forests(spec, layers=1)


def shares(settings: Settings) -> tuple[float, float]:
    """The percentages of the budget for the list of vertices and for the forest."""
    return (10, 72) if settings.deletes else (50, 32)


def solve(
    settings: Settings,
    totals: Totals,
    vertices: VertexList,
    forest: Forests | Incidence,
    guide: Bilinear,
    bilinear: Bilinear,
    sample: PairSample,
    count: Census,
) -> Answer:
    """Edit the forest as one sketch advises, and score the outcome with the other."""
    matches = totals.total()
    refuse_repeats(sample.read())
    graph, found = vertices.read(), forest.read()
    if graph is None or found is None:
        size, (listing, spanning) = count.size(sample.read()), shares(settings)
        listed = memory_for(size.listed, 3, deletes=settings.deletes)
        spanned = Incidence.memory_for(size, FEWEST_CELLS) if settings.deletes else listed
        raise too_large(settings, 100 * max(listed / listing, spanned / spanning))
    editor = Editor(guide, graph.keys, found[0] if isinstance(found, tuple) else found)
    candidates, total = [editor.run(), editor.trees, np.arange(graph.vertices)], pairs_among(graph.vertices)
    z = z_score(2 * len(candidates))
    costs = [bilinear.cost(Clustering(graph.keys, labels), matches, total, z) for labels in candidates]
    best = int(np.argmin([cost.estimate for cost in costs]))
    model = Model.of(settings, complete=True)
    chosen = Found(model, graph, candidates[best], costs[best], total, trivial=best > 0)
    return chosen.answer("repair", GUARANTEE, 0, stopped_early=editor.exhausted)
