"""`cutstream demo`."""

import csv
import logging
import sys
from typing import TYPE_CHECKING

import click

from cutstream.cli.dashboard import live_demo, page_options
from cutstream.cli.outputs import Outputs, json_option
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.topology import find_topology, topology_names

if TYPE_CHECKING:
    from cutstream import Result

_FIRST = "dicut"
"""Its method `offline` has the least to compile, so a new user soon has something to read."""


@click.command()
@click.option("--emit", metavar="TOPOLOGY", help="Only write that topology's stream, as CSV.")
@click.option(
    "--live",
    is_flag=False,
    flag_value="",
    metavar="[TOPOLOGY]",
    help="Play one stream without end, and watch it on a web page.",
)
@page_options
@json_option
def demo(emit: str | None, live: str | None, host: str | None, port: int | None, as_json: bool) -> None:
    """Run a generated stream through each topology."""
    if live is not None:
        if emit or as_json:
            raise UserError("--live goes with --host and --port only")
        live_demo(live or topology_names()[0], host, port)
        return
    if host is not None or port is not None:
        raise UserError("--host and --port need --live")
    if emit:
        _emit(emit)
        return
    from cutstream.pipeline.kernels.progress import counting_compiles

    names = topology_names() if as_json else sorted(topology_names(), key=lambda name: name != _FIRST)
    for number, name in enumerate(names, 1):
        with counting_compiles(f"{name} ({number} of {len(names)})"):
            result = _run(name, "offline" if name == _FIRST and not as_json else "auto")
        Outputs(as_json).write(result)
        if not as_json:
            click.echo()
    if not as_json:
        click.echo("Next, on your own file: cutstream run dicut edges.csv")


def _run(name: str, method: str) -> "Result":
    import pyarrow as pa

    from cutstream import Flow
    from cutstream.pipeline.events.arrow import to_arrow

    topology = find_topology(name)
    tables = [
        pa.table({title: to_arrow(column) for title, column in columns.items()})
        for columns in topology.demo(0)
    ]
    notes.addFilter(_is_not_about_columns)
    try:
        return Flow().into(topology, method=method, **topology.demo_options).run(tables)
    finally:
        notes.removeFilter(_is_not_about_columns)


def _is_not_about_columns(note: logging.LogRecord) -> bool:
    """How a generated stream is read is of no concern to the user."""
    return "columns read as" not in note.getMessage()


def _emit(name: str) -> None:
    from cutstream.pipeline.events.columns import as_text

    writer = csv.writer(sys.stdout, lineterminator="\n")
    for index, columns in enumerate(find_topology(name).demo(0)):
        if index == 0:
            writer.writerow(columns)
        writer.writerows(zip(*(as_text(column).to_list() for column in columns.values()), strict=True))
