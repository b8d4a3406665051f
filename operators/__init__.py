"""The operators that topologies are built from, the sketches that they hold, and shared solvers."""

from operators.feedback import Feedback
from operators.finalizer import Finalizer
from operators.router import HashRouter
from operators.stateful import Counter, Sampler
from pipeline.graph import Transform

__all__ = ["Counter", "Feedback", "Finalizer", "HashRouter", "Sampler", "Transform"]
