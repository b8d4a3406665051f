"""An operator graph as plain data."""

from typing import Any

from cutstream.pipeline.core.graph import Graph


def diagram(graph: Graph) -> list[dict[str, Any]]:
    """Each operator after those it reads from, which `sources` gives by their places in the list."""
    places = {node: i for i, node in enumerate([graph.router, *graph.transforms, *graph.stateful.values()])}

    def entry(stage: str, description: str, sources: list[int], sketch: str | None = None) -> dict[str, Any]:
        kind, _, summary = description.partition(": ")
        return {"stage": stage, "kind": kind, "summary": summary, "sources": sources, "sketch": sketch}

    return [
        entry("router", graph.router.describe(), []),
        *(entry("worker", step.describe(), [places[step.source]]) for step in graph.transforms),
        *(
            entry("worker", node.describe(), [places[node.source]], name)
            for name, node in graph.stateful.items()
        ),
        entry("finalizer", graph.sink.describe(), [places[node] for node in graph.stateful.values()]),
    ]
