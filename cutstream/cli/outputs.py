"""The flags that say what to do with a result, wherever one is made."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import Solving, checked_limit
from cutstream.pipeline.output.labels import write_labels
from cutstream.pipeline.output.plots import plot_answer, plot_format
from cutstream.pipeline.output.report import report
from cutstream.pipeline.output.writing import check_outputs, replacing, write_bytes

if TYPE_CHECKING:
    from cutstream.pipeline.core.state import State
    from cutstream.pipeline.core.topology import Topology


@dataclass(frozen=True)
class Outputs:
    as_json: bool = False
    out: Path | None = None
    save: Path | None = None
    time_limit: float | None = None
    plot: Path | None = None

    def check(self, inputs: Iterable[str | Path] = (), also: Path | None = None) -> None:
        """Call this before the work, so that a mistyped path does not waste it."""
        if self.plot:
            plot_format(self.plot)
        check_outputs([self.out, self.save, self.plot, also], inputs)

    def deliver(self, state: "State", label_rows: Callable[["State", Path], None] | None = None) -> None:
        """Save first and print before writing labels, so that a later failure loses as little as it can."""
        if self.save:
            write_bytes(self.save, state.to_bytes())
        result = state.finalize(Solving(self.time_limit))
        self.show(result.to_dict(), state.plan.topology)
        if self.plot:
            plot_answer(result.answer, state.plan.topology, self.plot)
        if self.out and label_rows:
            label_rows(state, self.out)
        elif self.out:
            solution = result.answer.solution
            if isinstance(solution, str):
                raise UserError(f"--out: {solution}")
            with replacing(self.out, "w") as file:
                write_labels(solution, file)

    def show(self, result: dict[str, Any], topology: "Topology") -> None:
        """Print a result, given in the form of `Result.to_dict`."""
        import orjson

        click.echo(orjson.dumps(result).decode() if self.as_json else report(result, topology))


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
time_limit_option = click.option(
    "--time-limit",
    type=float,
    callback=lambda _, __, seconds: checked_limit(seconds),
    metavar="SECONDS",
    help="Stop solving after this long, and give the best so far. Reading the input does not count.",
)


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --json, --out, --save, --plot and --time-limit, as one argument of the command, `outputs`."""
    file = click.Path(path_type=Path)

    @json_option
    @click.option("--out", type=file, metavar="FILE", help="Write the solution as CSV: vertex,label.")
    @click.option("--save", type=file, metavar="FILE", help="Write the merged state.")
    @click.option("--plot", type=file, metavar="FILE", help="Draw the result, as a .png or .svg file.")
    @time_limit_option
    @functools.wraps(command)
    def with_outputs(
        as_json: bool,
        out: Path | None,
        save: Path | None,
        plot: Path | None,
        time_limit: float | None,
        **values: Any,
    ) -> Any:
        return command(outputs=Outputs(as_json, out, save, time_limit, plot), **values)

    return with_outputs
