"""The operator that ends a pass and asks for another."""

from collections.abc import Callable, Mapping

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Loop, Stateful, summary
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.sketch import Sketch


class Feedback(Loop):
    """Calls `step(settings, **sketches)`, and gives the arrays that it returns to the method's `build`."""

    def __init__(self, step: Callable[..., Learnt], /, **inputs: Stateful) -> None:
        self.step = step
        self.inputs = inputs

    def learn(self, settings: Settings, sketches: Mapping[str, Sketch]) -> Learnt:
        return self.step(settings, **sketches)

    def describe(self) -> str:
        return f"feedback: merge the partitions, {summary(self.step)}, and read the input again"
