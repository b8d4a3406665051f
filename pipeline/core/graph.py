"""The kinds of operator, and the graph that they form. Both runtimes execute this one description."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cutstream.pipeline.base.errors import TopologyError, UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import Sketch, SketchFactory, SketchSpec
from cutstream.pipeline.events.batch import Batch


class Router(ABC):
    """The head of a graph: it deals events out to the partitions."""

    @abstractmethod
    def split(self, batch: Batch, partitions: int) -> list[Batch]:
        """One batch per partition, some perhaps empty. An event's partition depends on that event alone."""

    def split_once(self, batch: Batch, partitions: int) -> list[Batch]:
        """`split`, where no event is ever dealt twice, so that its partition may depend on its batch."""
        return self.split(batch, partitions)

    @abstractmethod
    def describe(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Transform:
    """A step inside each partition that holds no state, such as adding columns for several later steps."""

    source: "Router | Transform"
    apply: Callable[[Batch, Settings], Batch]

    def describe(self) -> str:
        return f"transform: {summary(self.apply)}"


@dataclass(frozen=True, eq=False)
class Stateful:
    """A step inside each partition that folds its events into a sketch."""

    source: Router | Transform
    sketch: SketchFactory
    share: float = 0
    """Its part of the memory budget, relative to the other shares. A sketch of a few scalars needs none."""

    def __post_init__(self) -> None:
        if not 0 <= self.share < math.inf:
            raise TopologyError(f"a share of the memory must be a number from 0 up, not {self.share}")

    def start(self, name: str, spec: SketchSpec) -> Sketch:
        """An empty sketch."""
        return self.sketch(spec)

    def describe(self) -> str:
        return f"{type(self).__name__.lower()}: {summary(self.sketch)}"


class Sink(ABC):
    """The foot of a graph: it turns the merged sketches into an answer."""

    inputs: Mapping[str, Stateful]
    """The sketches that it reads. The names are stored in states."""

    @abstractmethod
    def answer(self, settings: Settings, sketches: Mapping[str, Sketch]) -> Answer: ...

    @abstractmethod
    def describe(self) -> str: ...


class Loop(Sink):
    """The foot of any pass but the last: it turns the merged sketches into what the next pass needs."""

    @abstractmethod
    def learn(self, settings: Settings, sketches: Mapping[str, Sketch]) -> Learnt:
        """Equal sketches must give equal arrays."""

    def answer(self, settings: Settings, sketches: Mapping[str, Sketch]) -> Answer:
        raise UserError(f"method {settings.method} has no result until its last pass")


class Graph:
    """All the operators that lead to one sink."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink
        self.stateful = dict(sorted(sink.inputs.items()))
        upstream = dict.fromkeys(step for node in self.stateful.values() for step in _path_to(node.source))
        self.transforms = [step for step in upstream if isinstance(step, Transform)]
        routers = [step for step in upstream if isinstance(step, Router)]
        if len(routers) != 1:
            raise TopologyError(f"a graph needs exactly one router, and this one has {len(routers)}")
        self.router = routers[0]

    def deliver(self, batch: Batch, settings: Settings) -> dict[str, Batch]:
        """Run a partition's batch through the transforms. Gives what each sketch gets, if anything."""
        outputs: dict[Router | Transform, Batch] = {self.router: batch}
        for step in self.transforms:
            given = outputs[step.source]
            outputs[step] = step.apply(given, settings) if len(given) else given
        return {
            name: outputs[node.source] for name, node in self.stateful.items() if len(outputs[node.source])
        }


def summary(function: object) -> str:
    """The first line of a docstring, looking through `functools.partial`."""
    function = getattr(function, "func", function)
    line = (function.__doc__ or getattr(function, "__name__", "")).strip().partition("\n")[0].rstrip(".")
    return line[:1].lower() + line[1:]


def _path_to(node: Router | Transform) -> list[Router | Transform]:
    return [node] if isinstance(node, Router) else [*_path_to(node.source), node]
