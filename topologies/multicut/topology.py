"""The operator graph."""

from functools import partial

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler
from cutstream.operators.sketches.sparsifier import Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import Method, Topology
from cutstream.pipeline.events.edges import Edges
from cutstream.topologies.multicut import answers, demo
from cutstream.topologies.multicut.pairs import PAIRS
from cutstream.topologies.multicut.terminals import TerminalDegrees, Terminals


def _auto(settings: Settings) -> Finalizer:
    """Pack a flow and grow regions, on the whole graph while it fits and then on a sparsifier (Theorem 8)."""
    edges = HashRouter()
    return Finalizer(
        answers.solve,
        totals=Counter(edges, Totals),
        sparsifier=Sampler(edges, Sparsifier, share=94),
        degrees=Counter(edges, partial(TerminalDegrees, terminals=Terminals.of(settings)), share=5),
        count=Counter(edges, VertexCount, share=1),
    )


MULTICUT = Topology(
    name="multicut",
    title="Minimum multicut",
    description="Remove the least weight of edges so that no path joins the two vertices of any given pair.",
    events=Edges,
    demo=demo.roads,
    options=(PAIRS,),
    demo_options={PAIRS.name: demo.PAIRS},
    methods={
        "auto": Method(
            _auto,
            f"While it fits: {answers.WHOLE_GUARANTEE} Beyond: {answers.SPARSE_GUARANTEE}",
            deletes=True,
            theory=answers.THEORY,
        )
    },
)
