"""The operator that ends a pass and asks for another."""

from collections.abc import Callable, Mapping

from pipeline.briefing import Learnt
from pipeline.graph import Loop, Stateful, summary
from pipeline.settings import Settings
from pipeline.sketch import Sketch


class Feedback(Loop):
    """Calls `step(settings, **sketches)`, and gives the arrays that it returns to the method's `build`."""

    def __init__(self, step: Callable[..., Learnt], /, **inputs: Stateful) -> None:
        self.step = step
        self.inputs = inputs

    def learn(self, settings: Settings, sketches: Mapping[str, Sketch]) -> Learnt:
        return self.step(settings, **sketches)

    def describe(self) -> str:
        return f"feedback: merge the partitions, {summary(self.step)}, and read the input again"
