"""The flags that say what to do with a result, wherever one is made."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import checked_limit
from cutstream.pipeline.output.plots import plot_format
from cutstream.pipeline.output.report import report
from cutstream.pipeline.output.writing import STANDARD, check_outputs

if TYPE_CHECKING:
    from cutstream import Result, State
    from cutstream.pipeline.core.topology import Topology


@dataclass(frozen=True)
class Outputs:
    as_json: bool = False
    out: Path | None = None
    save: Path | None = None
    time_limit: float | None = None
    plot: Path | None = None
    review: Path | None = None
    previous: str | None = None

    def check(self, inputs: Iterable[str | Path] = (), also: Path | None = None) -> None:
        """Call this before the work, so that a mistyped path does not waste it."""
        if self.plot:
            plot_format(self.plot)
        check_outputs([self.out, self.save, self.plot, self.review, also], inputs)
        if self.previous:  # Only --out may replace it, which is how ids are kept from run to run.
            check_outputs([self.save, self.plot, self.review, also], [self.previous])

    def solve(self, state: "State", workers: int = 1) -> None:
        """Save first, so that a solver's failure loses nothing."""
        if self.save:
            state.save(self.save)
        self.write(state.result(time_limit=self.time_limit, workers=workers, previous=self.previous))

    def write(self, result: "Result") -> None:
        """Print before writing files, so that a later failure loses as little as it can."""
        shown = result.to_dict()
        shown.pop("final", None)  # Scripts tell a result so far by the exit status.
        self.echo(json_line(shown) if self.as_json else str(result))
        if self.plot:
            result.plot(self.plot)
        if self.out:
            with _blaming("--out"):
                result.write_labels(self.out)
        if self.review:
            with _blaming("--review"):
                result.write_review(self.review)

    def show(self, result: dict[str, Any], topology: "Topology") -> None:
        """Print a result, given in the form of `Result.to_dict`."""
        self.echo(json_line(result) if self.as_json else report(result, topology))

    def echo(self, text: str) -> None:
        """On standard output, unless a file is being written there."""
        click.echo(text, err=STANDARD in (self.out, self.save, self.review))


def json_line(result: dict[str, Any]) -> str:
    import orjson

    return orjson.dumps(result).decode()


@contextlib.contextmanager
def _blaming(flag: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(f"{flag}: {error}") from error


MOST_THREADS = 1024

workers_option = click.option(
    "--workers",
    type=click.IntRange(1, MOST_THREADS),
    default=1,
    show_default=True,
    help="Threads that parse, update states and solve. The result is the same for any number.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
time_limit_option = click.option(
    "--time-limit",
    type=float,
    callback=lambda _, __, seconds: checked_limit(seconds),
    metavar="SECONDS",
    help="Stop solving after this long, and give the best so far. Reading the input does not count.",
)


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags about solving and what is written, as one argument of the command, `outputs`."""
    file = functools.partial(click.option, type=click.Path(path_type=Path), metavar="FILE")

    @json_option
    @file("--out", help="Write the solution, vertex,label: as CSV, as .parquet, or to - for standard output.")
    @click.option("--previous", metavar="FILE", help="An earlier --out, whose labels to keep where they fit.")
    @file("--review", help="For entities: write the pairs that are most worth a person's look.")
    @file("--save", help="Write the merged state.")
    @file("--plot", help="Draw the result, as a .png or .svg file.")
    @time_limit_option
    @functools.wraps(command)
    def with_outputs(**values: Any) -> Any:
        outputs = Outputs(**{flag.name: values.pop(flag.name) for flag in fields(Outputs)})
        return command(outputs=outputs, **values)

    return with_outputs
