"""The command that describes topologies."""

from collections.abc import Iterator

import click

from cutstream.cli.settings import load_flow, where_option
from cutstream.cli.windows import describe_memory, window_options
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.topology import Topology, find_topology, topology_names
from cutstream.pipeline.output.report import heading, table
from cutstream.pipeline.windows.spec import Windows


@click.command()
@click.argument("name", required=False, metavar="[TOPOLOGY]")
@window_options
@click.option("--memory", default="16MiB", type=parse_size, metavar="SIZE", help="The budget, for --window.")
@where_option
@click.option("--flow", metavar="MODULE:NAME", help="Draw a cutstream.Flow of your own.")
def explain(
    name: str | None, windows: Windows | None, memory: int, where: str | None, flow: str | None
) -> None:
    """Show methods, guarantees, options and operator graphs, and the memory that windows take."""
    if flow:
        if name or where or windows:
            raise UserError("--flow has its own topology, steps and windows")
        click.echo(load_flow(flow).explain())
        return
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
        click.echo("\n" + "\n".join(_describe_method(topology, method, where)))
    click.echo(f"\nWindows\n{describe_memory(windows, memory)}")


def _describe_method(topology: Topology, name: str, where: str | None) -> Iterator[str]:
    from cutstream.pipeline.core.graph import summary
    from cutstream.pipeline.core.plan import Plan
    from cutstream.pipeline.embedded.survey import graphs_of
    from cutstream.pipeline.output.drawing import draw
    from cutstream.pipeline.steps.where import Where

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
    options = {**topology.demo_options, **method.demo_options}
    graphs = graphs_of(Plan(Settings(topology.name, name, options=options), topology))
    yield "\n" + draw(graphs, [] if where is None else [Where(where).describe()])
