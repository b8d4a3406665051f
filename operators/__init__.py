"""The operators that topologies are built from, the sketches that they hold, and shared solvers."""

from cutstream.operators.feedback import Feedback
from cutstream.operators.finalizer import Finalizer
from cutstream.operators.router import HashRouter
from cutstream.operators.stateful import Counter, Sampler
from cutstream.pipeline.core.graph import Transform

__all__ = ["Counter", "Feedback", "Finalizer", "HashRouter", "Sampler", "Transform"]
