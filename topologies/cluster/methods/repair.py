"""Method `repair` (Theorem 2): a graph that is a few edits away from disjoint cliques.

The best clustering is then a few cuts and joins away from a spanning forest of the matches. The paper tries
every such set of edits. Here they are made one at a time, while a bilinear sketch says that they pay.
"""

from cutstream.operators.sketches.forests import Forests
from cutstream.operators.sketches.incidence import FEWEST_CELLS, Incidence
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount, VertexList
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.topologies.cluster.bounds.sample_bounds import Z
from cutstream.topologies.cluster.methods.forest_edits import Editor
from cutstream.topologies.cluster.model import Clustering, Model, pairs_among
from cutstream.topologies.cluster.results import LISTED_VERTEX_BYTES, answer, too_many_vertices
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


def solve(
    settings: Settings,
    totals: Totals,
    vertices: VertexList,
    forest: Forests | Incidence,
    guide: Bilinear,
    bilinear: Bilinear,
    sample: PairSample,
    count: VertexCount,
) -> Answer:
    """Edit the forest as one sketch advises, and score the outcome with the other."""
    matches = totals.total()
    refuse_repeats(sample.read())
    graph, found = vertices.read(), forest.read()
    if graph is None or found is None:
        each = 2 * forest.bytes_per_vertex if isinstance(forest, Incidence) else 2 * LISTED_VERTEX_BYTES
        raise too_many_vertices(settings, count, each)
    editor = Editor(guide, graph.keys, found[0] if isinstance(found, tuple) else found)
    labels = editor.run()
    cost = bilinear.cost(Clustering(graph.keys, labels), matches, pairs_among(graph.vertices), Z)
    model = Model.of(settings, complete=True)
    return answer("repair", GUARANTEE, model, graph, labels, cost, 0, stopped_early=editor.exhausted)
