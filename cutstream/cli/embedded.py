"""The commands that need no broker."""

import csv
import functools
import itertools
import sys
from dataclasses import replace
from pathlib import Path

import click

from cutstream.cli.assign import label_rows
from cutstream.cli.dashboard import live_demo, page_options
from cutstream.cli.inputs import Inputs, input_options
from cutstream.cli.outputs import Outputs, json_option, output_options
from cutstream.cli.settings import Chosen, SettingsCommand
from cutstream.cli.windows import window_options
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import find_topology, topology_names
from cutstream.pipeline.windows.spec import Windows

_MAX_PARTITIONS = 1024


@click.command(cls=SettingsCommand)
@input_options
@window_options
@output_options
@click.option(
    "--workers",
    type=click.IntRange(1, _MAX_PARTITIONS),
    default=1,
    show_default=True,
    help="Threads that update states, beside the one that reads.",
)
@click.option(
    "--partitions",
    type=click.IntRange(1, _MAX_PARTITIONS),
    help="States to build and merge. The result is the same for any number.  [default: one per worker]",
)
def run(
    chosen: Chosen,
    inputs: Inputs,
    windows: Windows | None,
    outputs: Outputs,
    workers: int,
    partitions: int | None,
) -> None:
    """Run a topology on files, or on - for standard input."""
    import asyncio

    from cutstream.cli.live import LiveRun, is_live
    from cutstream.pipeline.embedded.passes import ingest_passes
    from cutstream.pipeline.embedded.runtime import ingest

    plan = chosen.plan()
    outputs.check([*inputs.files, *chosen.files.values()], also=inputs.rejects)
    live = LiveRun(plan, outputs, live=is_live(inputs.files))
    if windows:
        live.windows(inputs, windows)
        return
    split = {"partitions": partitions or workers, "workers": workers}
    labels_rows = outputs.out and plan.topology.labeller
    with inputs.replay(plan.events) as replay:
        with inputs.opened(plan.events) as read:
            files = map(read, inputs.files)
            if plan.method.passes:
                state = asyncio.run(ingest_passes(plan, replay, files, **split))
            else:
                source = replay.first(files) if labels_rows else itertools.chain.from_iterable(files)
                state = (
                    live.whole(source, **split) if live.live else asyncio.run(ingest(plan, source, **split))
                )
        if labels_rows and live.interrupted:  # The copy of the input has run ahead of the state.
            notes.warning("--out is not written; with --save, `cutstream assign` can label the points later")
            outputs = replace(outputs, out=None)
        outputs.deliver(state, functools.partial(label_rows, replay) if labels_rows else None)
    live.exit_if_interrupted()


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="STATE...")
@output_options
def merge(paths: tuple[Path, ...], outputs: Outputs) -> None:
    """Combine saved states, and finalize."""
    from cutstream.pipeline.embedded.passes import NO_MERGING
    from cutstream.pipeline.readers.states import read_state

    # Saving over an input is how a running total is kept, so only --save may name one.
    outputs.check()
    Outputs(out=outputs.out, plot=outputs.plot).check(paths)
    merged = read_state(paths[0])
    for path in paths[1:]:
        state = read_state(path)
        try:
            merged.plan.require_one_pass(NO_MERGING)
            merged.merge(state)
        except UserError as error:
            raise UserError(f"{paths[0]} and {path}: {error}") from error
    outputs.deliver(merged)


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
    import asyncio

    from cutstream.pipeline.core.plan import Plan
    from cutstream.pipeline.embedded.runtime import ingest
    from cutstream.pipeline.readers.demo import demo_stream

    for name in topology_names():
        plan = Plan(Settings(name, options=find_topology(name).demo_options))
        Outputs(as_json).deliver(asyncio.run(ingest(plan, demo_stream(plan), partitions=2, workers=2)))
        if not as_json:
            click.echo()
    if not as_json:
        click.echo("Next, on your own file: cutstream run dicut edges.csv")


def _emit(name: str) -> None:
    from cutstream.pipeline.events.columns import as_text

    writer = csv.writer(sys.stdout, lineterminator="\n")
    for index, columns in enumerate(find_topology(name).demo(0)):
        if index == 0:
            writer.writerow(columns)
        writer.writerows(zip(*(as_text(column).to_list() for column in columns.values()), strict=True))
