"""The command that describes topologies."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from cutstream.cli.windows import describe_memory, window_options
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.topology import Topology, find_topology, topology_names
from cutstream.pipeline.output.report import heading, table
from cutstream.pipeline.windows.spec import Windows

if TYPE_CHECKING:
    from cutstream.pipeline.core.graph import Graph, Router, Transform


@click.command()
@click.argument("name", required=False, metavar="[TOPOLOGY]")
@window_options
@click.option("--memory", default="16MiB", type=parse_size, metavar="SIZE", help="The budget, for --window.")
def explain(name: str | None, windows: Windows | None, memory: int) -> None:
    """Show methods, guarantees, options and operator graphs, and the memory that windows take."""
    if name is None:
        topologies = map(find_topology, topology_names())
        click.echo(table((t.name, f"{t.title}. Methods: {', '.join(t.methods)}.") for t in topologies))
        click.echo("\nFor more on one: cutstream explain TOPOLOGY")
        if windows:
            click.echo(f"\nWindows\n{describe_memory(windows, memory)}")
        return
    topology = find_topology(name)
    click.echo(heading(topology))
    if topology.options:
        click.echo("\nOptions")
        click.echo(table((f"{o.flag} {o.metavar or ''}".strip(), o.help) for o in topology.options))
    for method in topology.methods:
        click.echo("\n" + "\n".join(_describe_method(topology, method)))
    click.echo(f"\nWindows\n{describe_memory(windows, memory)}")


def _describe_method(topology: Topology, name: str) -> Iterator[str]:
    from cutstream.pipeline.core.graph import Graph, summary

    method = topology.methods[name]
    yield f"--method {name}: {summary(method.build)}"
    stream = "insertions and, with --deletes, deletions" if method.deletes else "insertions only"
    if method.ordered:
        stream += "; in arrival order, on one partition"
    facts = {
        "guarantee": method.guarantee,
        "stream": stream,
        "passes": method.passes,
        "in theory": method.theory,
    }
    yield table((label, text) for label, text in facts.items() if text)
    graph = Graph(method.build(Settings(topology.name, name)))
    yield f"\n  {graph.router.describe()}"
    yield from _branches(graph, graph.router, "  ")
    yield f"  ▼ {graph.sink.describe()}"


def _branches(graph: "Graph", parent: "Router | Transform", indent: str) -> Iterator[str]:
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
