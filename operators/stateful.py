"""The two operators that hold a sketch."""

from cutstream.pipeline.core.graph import Stateful


class Sampler(Stateful):
    """Keeps some of the events, or of the things that they mention, and lets the rest go."""


class Counter(Stateful):
    """Adds every event into a fixed set of integers."""
