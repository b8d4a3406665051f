"""A topology's method with its settings checked and its memory shared out."""

import copy
from typing import Self

from pipeline.briefing import Briefing
from pipeline.errors import UserError, unknown
from pipeline.events.batch import Batch
from pipeline.formats.state import overhead
from pipeline.graph import Graph
from pipeline.oracle import Oracle, Predict, attach
from pipeline.settings import Settings
from pipeline.sizes import format_size
from pipeline.sketch import SketchSpec
from pipeline.topology import Topology, find_topology


class Plan:
    """All that a runtime needs in order to execute a job. It holds no state."""

    def __init__(
        self,
        settings: Settings,
        topology: Topology | None = None,
        *,
        predictions: Oracle | Predict | None = None,
    ) -> None:
        settings, oracle = attach(settings, predictions)
        self.settings = settings
        self.topology = topology or find_topology(settings.topology)
        _check(settings, self.topology)
        self.method = self.topology.methods[settings.method]
        self.events = self.topology.events(settings)
        self._given = {"oracle": oracle} if oracle else {}
        self.briefing: Briefing | None = None
        self.graph = Graph(self.method.build(settings, **self._given))
        self.specs = _share_memory(self.graph, settings)

    @property
    def number(self) -> int:
        """Which pass this is, from 1."""
        return self.briefing.number if self.briefing else 1

    def briefed(self, briefing: Briefing) -> Self:
        """The plan for a later pass of a multi-pass method."""
        later = copy.copy(self)
        later.briefing = briefing
        later.graph = Graph(self.method.build(self.settings, **self._given, learnt=briefing.learnt))
        later.specs = _share_memory(later.graph, self.settings, briefing.size)
        return later

    def route(self, batch: Batch, partitions: int, *, once: bool = False) -> list[Batch]:
        """One batch per partition. A method that needs arrival order sends everything to the first."""
        if partitions == 1 or self.method.ordered:
            return [batch] + [batch.take(slice(0))] * (partitions - 1)
        router = self.graph.router
        return router.split_once(batch, partitions) if once else router.split(batch, partitions)


def _check(settings: Settings, topology: Topology) -> None:
    if settings.method not in topology.methods:
        raise unknown(f"{topology.name} method", settings.method, topology.methods)
    known = [option.name for option in topology.options]
    for name in settings.options:
        if name not in known:
            raise unknown(f"{topology.name} option", name, known or ["none"])
    for option in topology.options:
        if option.required and option.name not in settings.options:
            raise UserError(f"{topology.name} needs {option.flag} {option.metavar}. {option.help}")
    if settings.deletes and not topology.methods[settings.method].deletes:
        able = ", ".join(name for name, method in topology.methods.items() if method.deletes) or "none"
        raise UserError(f"method {settings.method} cannot take --deletes; those that can: {able}")


def _share_memory(graph: Graph, settings: Settings, learnt: int = 0) -> dict[str, SketchSpec]:
    room = settings.memory - overhead(settings, len(graph.stateful))
    if room <= 0:
        raise UserError(
            f"--memory is too small to hold even the settings, which take {settings.memory - room}B"
        )
    if (room := room - learnt) <= 0:
        raise UserError(f"--memory is too small for what the passes have learnt: {format_size(learnt)}")
    shares = sum(node.share for node in graph.stateful.values()) or 1
    return {
        name: SketchSpec(settings.seed, int(room * node.share / shares), settings.deletes)
        for name, node in graph.stateful.items()
    }
