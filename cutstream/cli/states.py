"""The commands that start from saved states."""

from pathlib import Path

import click

from cutstream.cli.inputs import Inputs, input_options
from cutstream.cli.outputs import Outputs, json_option, output_options, workers_option
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.output.writing import STANDARD, check_outputs

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("paths", nargs=-1, required=True, type=_PATH, metavar="STATE...")
@output_options
@workers_option
def merge(paths: tuple[Path, ...], outputs: Outputs, workers: int) -> None:
    """Combine saved states, and finalize."""
    from cutstream import State

    # Saving over an input is how a running total is kept, so only --save may name one.
    outputs.check()
    check_outputs([outputs.out, outputs.plot, outputs.review], paths)
    merged = State.load(paths[0])
    for path in paths[1:]:
        state = State.load(path)
        try:
            merged.merge(state)
        except UserError as error:
            raise UserError(f"{paths[0]} and {path}: {error}") from error
    outputs.solve(merged, workers)


@click.command()
@click.argument("path", type=_PATH, metavar="STATE")
@click.argument("labels", metavar="LABELS")
@json_option
def score(path: Path, labels: str, as_json: bool) -> None:
    """Score a clustering against a saved state.

    LABELS has rows of vertex,label, as --out writes them; - reads standard input. The bounds are on the cost
    of these labels, not on the optimum.
    """
    from cutstream import State

    Outputs(as_json).write(State.load(path).score(labels))


@click.command()
@click.argument("path", type=_PATH, metavar="STATE")
@input_options
@click.option(
    "--out", type=_PATH, default=STANDARD, metavar="FILE", help="Write here, and not to the screen."
)
def assign(path: Path, inputs: Inputs, out: Path) -> None:
    """Give points their sides, from a saved state.

    Writes vertex,label for each row of the files, where vertex counts the rows from 0. The points need not be
    those that made the state.
    """
    from cutstream import State
    from cutstream.pipeline.output.tables import write_table

    check_outputs([out, inputs.rejects], [path, *inputs.files])
    state = State.load(path)
    with inputs.keywords() as reading:
        write_table(state.assign_rows(inputs.files, **reading), out)
