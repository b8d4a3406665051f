"""A plan's operators, drawn as text."""

import itertools
from collections.abc import Iterator, Sequence

from cutstream.pipeline.core.graph import Graph, Router, Transform


def draw(graphs: Sequence[Graph], steps: Sequence[str] = ()) -> str:
    """The steps, and then the graph of each pass. Passes that are alike are drawn once."""
    lines = [line for step in steps for line in (f"  {step}", "  ▼")]
    number = 1
    for drawn, alike in itertools.groupby(map(_graph, graphs)):
        count = len(list(alike))
        if len(graphs) > 1:
            title = f"pass {number}" if count == 1 else f"passes {number} to {number + count - 1}"
            lines += ["", f"  {title}"] if number > 1 else [f"  {title}"]
        lines += drawn
        number += count
    if len(graphs) > 1:
        lines += ["", "  These are the passes over a small example. Their number depends on the input."]
    return "\n".join(lines)


def _graph(graph: Graph) -> list[str]:
    branches = _branches(graph, graph.router, "  ")
    return [f"  {graph.router.describe()}", *branches, f"  ▼ {graph.sink.describe()}"]


def _branches(graph: Graph, parent: Router | Transform, indent: str) -> Iterator[str]:
    shares = sum(node.share for node in graph.stateful.values())
    children: list[tuple[str, Transform | None]] = [
        (
            f"{name} ─ {node.describe()}" + (f" [{node.share / shares:.0%} of memory]" if node.share else ""),
            None,
        )
        for name, node in graph.stateful.items()
        if node.source is parent
    ]
    children += [(step.describe(), step) for step in graph.transforms if step.source is parent]
    for index, (label, step) in enumerate(children):
        last = index == len(children) - 1
        yield f"{indent}{'└' if last else '├'}─▶ {label}"
        if step:
            yield from _branches(graph, step, indent + ("    " if last else "│   "))
