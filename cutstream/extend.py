"""The parts from which to build a topology of your own. docs/extending.md is the guide."""

from operators import Counter, Feedback, Finalizer, HashRouter, Sampler, Transform
from operators.sketches.ranked import RankedSample
from operators.sketches.totals import Totals
from operators.sketches.whole_graph import WholeGraph
from pipeline.conformance import check_sketch, check_topology
from pipeline.events.batch import Batch
from pipeline.events.edges import Edges
from pipeline.hashing import HASH_RANGE, salt, uniform_each
from pipeline.picture import Bars, HeatMap, Scatter
from pipeline.result import Answer
from pipeline.settings import Settings
from pipeline.sketch import Sketch, SketchSpec
from pipeline.topology import Method, Option, Topology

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
