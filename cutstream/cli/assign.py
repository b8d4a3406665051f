"""Labels for the rows of files, from a rule that a state gives: `assign`, and `run --out` for points."""

import contextlib
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TYPE_CHECKING

import click

from cutstream.cli.inputs import Inputs, input_options
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.output.writing import check_outputs, replacing

if TYPE_CHECKING:
    from cutstream.pipeline.core.state import State
    from cutstream.pipeline.core.topology import Labeller
    from cutstream.pipeline.embedded.replay import Replay
    from cutstream.pipeline.events.batch import Batch

_HEADER = "vertex,label\n"


@click.command()
@click.argument("path", type=click.Path(path_type=Path), metavar="STATE")
@input_options
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="FILE", help="Write here, and not to the screen."
)
def assign(path: Path, inputs: Inputs, out: Path | None) -> None:
    """Give points their sides, from a saved state.

    Writes vertex,label for each row of the files, where vertex counts the rows from 0. The points need not be
    those that made the state.
    """
    from cutstream.pipeline.embedded.replay import with_rows_before
    from cutstream.pipeline.readers.states import read_state

    check_outputs([out, inputs.rejects], [path, *inputs.files])
    state = read_state(path)
    try:
        labeller = state.labeller()
    except UserError as error:
        raise UserError(f"{path}: {error}") from error
    with (
        inputs.opened(state.plan.events, labeller.dimension) as read,
        replacing(out, "w") if out else contextlib.nullcontext(sys.stdout) as file,
    ):
        rows = with_rows_before(map(read, inputs.files))
        _write_labels(labeller, ((decoded.batch, before) for decoded, before in rows), file)


def label_rows(replay: "Replay", state: "State", out: Path) -> None:
    """`run --out`, which goes through the run's input once more."""
    with replacing(out, "w") as file:
        if state.rows.events:
            _write_labels(state.labeller(), replay.again(), file)
        else:
            file.write(_HEADER)


def _write_labels(labeller: "Labeller", batches: Iterable[tuple["Batch", int]], file: IO[str]) -> None:
    """Each batch comes with the number of rows in earlier files, from which its own count on."""
    from cutstream.pipeline.events.points import points_of

    file.write(_HEADER)
    for batch, before in batches:
        if len(batch):
            labels = labeller(points_of(batch).matrix(labeller.dimension))
            file.write("".join(map("{},{}\n".format, (batch.ids + before).tolist(), labels.tolist())))
            file.flush()
