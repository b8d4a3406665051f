"""The two operators that hold a sketch."""

from typing import Any

from cutstream.pipeline.base.errors import TopologyError
from cutstream.pipeline.core.graph import Stateful
from cutstream.pipeline.core.sketch import Sketch, SketchSpec


class Sampler(Stateful):
    """Keeps some of the events, or of the things that they mention, and lets the rest go."""

    def start(self, name: str, spec: SketchSpec) -> Sketch:
        """Without a share, only a sketch that never asks for its memory can work."""
        if self.share:
            return self.sketch(spec)

        class Shareless(SketchSpec):
            def __getattribute__(self, field: str) -> Any:
                if field == "memory":
                    raise TopologyError(
                        f"sampler {name} has no share of the memory; give it one, like share=1"
                    )
                return super().__getattribute__(field)

        return self.sketch(Shareless(**vars(spec)))


class Counter(Stateful):
    """Adds every event into a fixed set of integers."""
