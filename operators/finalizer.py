"""The finalizer."""

from collections.abc import Callable, Mapping

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Sink, Stateful, summary
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import Sketch


class Finalizer(Sink):
    """Calls `solve(settings, **sketches)` with each input's sketch, merged over all partitions."""

    def __init__(self, solve: Callable[..., Answer], /, **inputs: Stateful) -> None:
        self.solve = solve
        self.inputs = inputs

    def answer(self, settings: Settings, sketches: Mapping[str, Sketch]) -> Answer:
        return self.solve(settings, **sketches)

    def describe(self) -> str:
        return f"finalizer: merge the partitions, then {summary(self.solve)}"
