"""Labels for the rows of files, from a rule that a state gives: `assign`, and `run --out` for points."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING

import click

from pipeline.cli.inputs import Inputs, input_options
from pipeline.errors import UserError
from pipeline.notes import only_warnings
from pipeline.writing import check_outputs, replacing

if TYPE_CHECKING:
    from pipeline.events.batch import Batch
    from pipeline.events.kind import Decoded, EventKind
    from pipeline.state import State
    from pipeline.topology import Labeller

_Read = Callable[[str], Iterator["Decoded"]]
_HEADER = "vertex,label\n"
_SIZE_BYTES = 8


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
    from pipeline.readers.states import read_state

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
        _write_labels(labeller, (batch for _, batch in _numbered(read, inputs.files)), file)


class SecondRead:
    """Goes through a run's input twice. A pipe cannot be opened again, so its events wait on disk."""

    def __init__(self, inputs: Inputs, events: "EventKind") -> None:
        self._inputs, self._events = inputs, events
        regular = all(name != "-" and Path(name).is_file() for name in inputs.files)
        self._spool = None if regular else tempfile.TemporaryFile()  # noqa: SIM115

    def first(self, read: _Read) -> Iterator["Decoded"]:
        from pipeline.formats.batch import encode_batch

        for decoded, batch in _numbered(read, self._inputs.files):
            if self._spool:
                data = encode_batch(batch, self._events)
                try:
                    self._spool.writelines([len(data).to_bytes(_SIZE_BYTES), data])
                except OSError as error:
                    raise UserError(
                        f"--out: cannot keep the input in {tempfile.gettempdir()}: {error}"
                    ) from error
            yield decoded

    def write_labels(self, state: "State", out: Path) -> None:
        with replacing(out, "w") as file:
            if not state.rows.events:
                file.write(_HEADER)
            elif _write_labels(state.labeller(), self._again(), file) != state.rows.events:
                raise UserError("--out: the input changed between its first read and its second")

    def _again(self) -> Iterator["Batch"]:
        from pipeline.formats.batch import decode_batch

        if self._spool:
            with self._spool as spool:
                spool.seek(0)
                while size := int.from_bytes(spool.read(_SIZE_BYTES)):
                    yield decode_batch(spool.read(size), self._events)[0].batch
        else:
            # The first read has already dealt with the bad rows.
            with (
                only_warnings(),
                replace(self._inputs, rejects=Path(os.devnull)).opened(self._events) as read,
            ):
                yield from (batch for _, batch in _numbered(read, self._inputs.files))


def _numbered(read: _Read, files: Iterable[str]) -> Iterator[tuple["Decoded", "Batch"]]:
    """Each stretch of rows, and its events with ids that count on from one file to the next."""
    rows = 0
    for name in files:
        before = rows
        for decoded in read(name):
            rows += len(decoded.batch) + len(decoded.skipped) + len(decoded.rejects)
            yield decoded, decoded.batch.with_columns(id=decoded.batch.ids + before)


def _write_labels(labeller: "Labeller", batches: Iterable["Batch"], file: IO[str]) -> int:
    """Returns how many rows it wrote."""
    from pipeline.events.points import points_of

    file.write(_HEADER)
    rows = 0
    for batch in filter(len, batches):
        labels = labeller(points_of(batch).matrix(labeller.dimension))
        file.write("".join(map("{},{}\n".format, batch.ids.tolist(), labels.tolist())))
        file.flush()
        rows += len(batch)
    return rows
