"""The operator graph."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler
from cutstream.operators.sketches.census import Census
from cutstream.operators.sketches.sparsifier import Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import PairCount, VertexCount
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import Method, Topology, WholeInput
from cutstream.pipeline.events.edges import Edges
from cutstream.topologies.multicut import answers, demo
from cutstream.topologies.multicut.pairs import PAIRS
from cutstream.topologies.multicut.terminals import TerminalDegrees, Terminals

_FOOTPRINT = 40  # The solver's paths alone may take 32 words for each edge, twice over as they are joined.


def _auto(settings: Settings) -> Finalizer:
    """Pack a flow and grow regions, on the whole graph while it fits and then on a sparsifier (Theorem 8)."""
    edges = HashRouter()
    return Finalizer(
        answers.solve,
        totals=Counter(edges, Totals),
        sparsifier=Sampler(edges, Sparsifier, share=94),
        degrees=_degrees(settings, edges),
        count=Counter(edges, Census, share=1),
    )


def _offline(settings: Settings) -> Finalizer:
    """Hold the whole graph and nothing else, in only as much of the budget as that takes."""
    edges = HashRouter()
    return Finalizer(
        answers.solve_offline,
        totals=Counter(edges, Totals),
        graph=Sampler(edges, partial(WholeGraph, directed=False, lazy=True), share=93),
        degrees=_degrees(settings, edges),
        count=Counter(edges, VertexCount, share=1),
        pairs=Counter(edges, PairCount, share=1),
    )


def _degrees(settings: Settings, edges: HashRouter) -> Counter:
    return Counter(edges, partial(TerminalDegrees, terminals=Terminals.of(settings)), share=5)


def _is_held(sketches: Mapping[str, Any]) -> bool:
    return sketches["graph"].held if "graph" in sketches else sketches["sparsifier"].whole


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
        ),
        "offline": Method(_offline, answers.WHOLE_GUARANTEE, deletes=True),
    },
    whole_input=WholeInput(_is_held, _FOOTPRINT, otherwise=None),
)
