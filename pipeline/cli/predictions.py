"""The file that `--predictions` names."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from pipeline.errors import UserError

if TYPE_CHECKING:
    from pipeline.oracle import Oracle


@dataclass(frozen=True)
class Predictions:
    """Kept as the command's context object, since the settings hold only the fingerprint."""

    files: tuple[str, ...] = ()
    oracle: "Oracle | None" = None

    @classmethod
    def read(cls, path: str | None) -> "Predictions":
        if path is None:
            return cls()
        from pipeline.oracle import TableOracle
        from pipeline.readers.labels import read_labels

        if path == "-":
            raise UserError("--predictions must name a file, not standard input")
        table = read_labels(path, sides=True)
        if not len(table.keys):
            raise UserError(f"{path}: there are no predictions in it")
        return cls((path,), TableOracle(table.keys, table.labels))

    @classmethod
    def current(cls) -> "Predictions":
        return click.get_current_context().find_object(cls) or cls()
