"""`cutstream run`."""

import contextlib
import signal
import threading
from collections.abc import AsyncGenerator, Iterator
from typing import TYPE_CHECKING

import click

from cutstream.cli.inputs import Inputs, input_options
from cutstream.cli.outputs import MOST_THREADS, Outputs, json_line, output_options, workers_option
from cutstream.cli.settings import Chosen, SettingsCommand, where_option
from cutstream.cli.windows import SeriesPrinter, refuse_files, window_options
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.output.report import interim_line
from cutstream.pipeline.windows.spec import Windows

if TYPE_CHECKING:
    from cutstream import Result

    Results = AsyncGenerator[Result, None]

_SMALL_TIME = 10**8  # 1973. Such a number may well be a date like 20240131, or a spreadsheet's count of days.


@click.command(cls=SettingsCommand)
@input_options
@where_option
@window_options
@output_options
@workers_option
@click.option(
    "--partitions",
    type=click.IntRange(1, MOST_THREADS),
    help="States to build and merge. The result is the same for any number.  [default: one per worker]",
)
def run(
    chosen: Chosen,
    inputs: Inputs,
    where: str | None,
    windows: Windows | None,
    outputs: Outputs,
    workers: int,
    partitions: int | None,
) -> None:
    """Run a topology on files, or on - for standard input."""
    import asyncio

    from cutstream._input import Input

    flow = chosen.flow(where, windows)
    outputs.check([*inputs.files, *chosen.files.values()], also=inputs.rejects)
    if windows:
        refuse_files(outputs)
    stop, last = threading.Event(), None
    with inputs.keywords() as reading, _stopping(stop, gently=bool(windows) or Input(inputs.files).is_live):
        results = flow.results(
            inputs.files,
            **reading,
            workers=workers,
            partitions=partitions,
            time_limit=outputs.time_limit,
            previous=outputs.previous,
            labels=bool(outputs.out),
            save=outputs.save,
            stop=stop,
        )
        if windows:
            printer = SeriesPrinter(outputs, find_topology(chosen.topology))
            asyncio.run(_print_windows(results, printer, stop, keeping=bool(inputs.rejects)))
        else:
            last = asyncio.run(_print_interim(results, outputs, stop))
    if stop.is_set() and not (last and last.final):
        notes.warning("interrupted, so this covers only the rows read so far")
    if last:
        outputs.write(last)
    if stop.is_set():
        raise click.Abort  # A script must be able to tell a result so far from a whole one.


async def _print_interim(results: "Results", outputs: Outputs, stop: threading.Event) -> "Result | None":
    """Returns the last result, which is not printed."""
    last = None
    async for last in results:
        if not last.final and not stop.is_set():
            outputs.echo((json_line if outputs.as_json else interim_line)(last.to_dict()))
    return last


async def _print_windows(
    results: "Results", printer: SeriesPrinter, stop: threading.Event, keeping: bool
) -> None:
    late = False
    async for result in results:
        late |= bool(result.late)
        if not result.final and not stop.is_set():
            notes.info("%s", interim_line(result.to_dict()))  # Standard output has one line for each window.
            continue
        if not printer.shown and 0 < (result.window_end or 0) < _SMALL_TIME:
            notes.warning("the times are small numbers, which are read as seconds since 1970")
        printer.show(result.to_dict())
    if late and not keeping:
        notes.warning("--rejects FILE keeps late events")
    if not printer.shown:
        notes.warning("there were no events, and so no windows")
    printer.plot()


@contextlib.contextmanager
def _stopping(stop: threading.Event, *, gently: bool) -> Iterator[None]:
    """`gently`, the first Ctrl-C ends the input, and so gives the result so far. A second one gives up."""

    def interrupt(*_: object) -> None:
        # Not through the loop, which might see the pipe's end first.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        stop.set()

    if not gently or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except UserError as error:
        if not stop.is_set():
            raise
        notes.warning("interrupted, with no result so far: %s", error)
        raise click.Abort from error
    finally:
        signal.signal(signal.SIGINT, previous)
