"""A topology's method with its settings checked and its memory shared out."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from cutstream.pipeline.base.errors import UserError, unknown
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.graph import Graph
from cutstream.pipeline.core.pass_context import PassContext
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.core.topology import Attachment, Topology, find_topology
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.formats.state import overhead

NO_MERGING = "states of separate runs cannot merge; give all the input to one run"


class Plan:
    """All that a runtime needs in order to execute a job. It holds no state."""

    def __init__(self, settings: Settings, topology: Topology | None = None, **attached: Attachment) -> None:
        self.topology = topology or find_topology(settings.topology)
        self.settings = settings = _with_fingerprints(settings, attached)
        _check(settings, self.topology)
        self.method = self.topology.methods[settings.method]
        self.events = self.topology.events(settings)
        self._given = _stand_ins(settings, self.topology) | attached
        self.missing = sorted(self._given.keys() - attached.keys())
        """The attachments that have only a stand-in."""
        self.pass_context: PassContext | None = None
        self.graph = Graph(self.method.build(settings, **self._given))
        self.specs = _share_memory(self.graph, settings)

    @property
    def number(self) -> int:
        """Which pass this is, from 1."""
        return self.pass_context.number if self.pass_context else 1

    @property
    def may_drop_names(self) -> bool:
        """Whether a state may come to do without text names. An attachment might look them up."""
        method = self.method
        return bool(method.uses_names) and type(self.events) is Edges and not (method.passes or self._given)

    def for_pass(self, pass_context: PassContext) -> Self:
        """The plan for a later pass of a multi-pass method."""
        later = copy.copy(self)
        later.pass_context = pass_context
        later.graph = Graph(self.method.build(self.settings, **self._given, learnt=pass_context.learnt))
        later.specs = _share_memory(later.graph, self.settings, pass_context.size)
        return later

    def with_settings(self, **changes: Any) -> Self:
        return type(self)(replace(self.settings, **changes), self.topology, **self._given)

    def route(self, batch: Batch, partitions: int, *, once: bool = False) -> list[Batch]:
        """One batch per partition. A method that needs arrival order sends everything to the first."""
        if partitions == 1 or self.method.ordered:
            return [batch] + [batch.take(slice(0))] * (partitions - 1)
        router = self.graph.router
        return router.split_once(batch, partitions) if once else router.split(batch, partitions)

    def require_one_pass(self, consequence: str) -> None:
        if self.method.passes:
            method = self.settings.method
            raise UserError(f"method {method} reads its whole input several times, so {consequence}")


def _with_fingerprints(settings: Settings, attached: Mapping[str, Attachment]) -> Settings:
    fingerprints = {name: attachment.fingerprint for name, attachment in attached.items()}
    for name, given in fingerprints.items():
        if (stored := settings.options.get(name, given)) != given:
            raise UserError(f"--{name} gives {given}, but the settings call for {stored}")
    return replace(settings, options={**settings.options, **fingerprints})


def _stand_ins(settings: Settings, topology: Topology) -> dict[str, Attachment]:
    return {
        option.name: option.stand_in(str(option.value(settings)))
        for option in topology.options
        if option.stand_in and option.name in settings.options
    }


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
