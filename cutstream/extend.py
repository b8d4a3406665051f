"""The parts from which to build a topology of your own. docs/extending.md is the guide."""

from cutstream.operators import Counter, Feedback, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.picture import Bars, HeatMap, Scatter
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import Sketch, SketchSpec
from cutstream.pipeline.core.topology import Method, Option, Topology
from cutstream.pipeline.embedded.conformance import check_sketch, check_topology
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.kernels.hashing import HASH_RANGE, salt, uniform_each

__all__ = [
    "HASH_RANGE",
    "Answer",
    "Bars",
    "Batch",
    "Counter",
    "Edges",
    "Feedback",
    "Finalizer",
    "HashRouter",
    "HeatMap",
    "Method",
    "Option",
    "RankedSample",
    "Sampler",
    "Scatter",
    "Settings",
    "Sketch",
    "SketchSpec",
    "Topology",
    "Totals",
    "Transform",
    "WholeGraph",
    "check_sketch",
    "check_topology",
    "salt",
    "uniform_each",
]
