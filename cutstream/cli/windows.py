"""The flags for windows, and how their results are printed."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import click

from cutstream.cli.outputs import Outputs
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.output.plots import SERIES_FIELDS, plot_series
from cutstream.pipeline.output.report import SERIES_HEADER, heading, series_row, table
from cutstream.pipeline.windows.spec import Windows, format_duration, one_of_many, parse_duration


def window_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --window, --every and --grace. The command receives them as one argument, `windows`."""
    duration = functools.partial(click.option, type=parse_duration, metavar="DURATION")

    @duration("--window", help="Give a result for each window of event time, such as 1h or 7d.")
    @duration("--every", help="Start a window this often, so that they overlap.  [default: as --window]")
    @duration("--grace", help="How late an event may come and still count.  [default: 0]")
    @functools.wraps(command)
    def with_windows(window: int | None, every: int | None, grace: int | None, **values: Any) -> Any:
        return command(windows=Windows.of(window, every, grace), **values)

    return with_windows


def refuse_files(outputs: Outputs) -> None:
    for flag, path in (("--out", outputs.out), ("--save", outputs.save), ("--review", outputs.review)):
        if path:
            raise one_of_many(flag)


def describe_memory(windows: Windows | None, memory: int) -> str:
    if windows is None:
        text = "Each pane of a window is a state of up to --memory. Add --window here for the total."
        return table([("memory", text)])
    held = windows.held_panes
    panes = f"each window is {windows.length // windows.pane:,} × {format_duration(windows.pane)}"
    most = (
        f"{held:,} panes × {format_size(memory)} = {format_size(held * memory)} at most in a run, or in each "
        "partition of a job, while the stream is in time order and is kept up with"
    )
    more = "A stray time, a backlog or a source that lags keeps further panes open. Those are compressed."
    return table([("panes", f"{panes}; older ones are dropped"), ("memory", f"{most}. {more}")])


class SeriesPrinter:
    """One line for each result: JSON, or a row of a table."""

    def __init__(self, outputs: Outputs, topology: Topology) -> None:
        self._outputs = outputs
        self._topology = topology
        self._plotted: dict[float, dict[str, Any]] = {}
        self.shown = 0

    def show(self, result: Mapping[str, Any]) -> None:
        if self._outputs.as_json:
            self._outputs.show(dict(result), self._topology)
        else:
            if not self.shown:
                click.echo(f"{heading(self._topology)}\n\n{SERIES_HEADER}")
            click.echo(series_row(result))
        if self._outputs.plot:
            self._plotted[result["window_end"]] = {key: result.get(key) for key in SERIES_FIELDS}
        self.shown += 1

    def plot(self) -> None:
        """Draw the windows that were shown, if --plot asks for that."""
        if self._outputs.plot:
            windows = [self._plotted[end] for end in sorted(self._plotted)]
            plot_series(windows, self._topology, self._outputs.plot)
