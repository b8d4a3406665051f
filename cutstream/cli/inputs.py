"""The files that a command reads, and the flags that say how."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.readers.format_names import FORMATS

if TYPE_CHECKING:
    from cutstream._input import BadRow

columns_option = click.option(
    "--columns",
    metavar="SPEC",
    help="Name columns in order (u,v,w,_) or map a header's (u=payer,v=payee). "
    "For points, name the coordinates.",
)


@dataclass(frozen=True)
class Inputs:
    files: Sequence[str]
    columns: str | None = None
    encoding: str | None = None
    decimal_comma: bool = False
    rejects: Path | None = None
    format: str | None = None

    @contextlib.contextmanager
    def keywords(self) -> Iterator[dict[str, Any]]:
        """The flags as the public interface takes them. The rejects file is whole once this ends."""
        with _reject_handler(self.rejects) as on_reject:
            flags = {name: getattr(self, name) for name in ("columns", "format", "encoding", "decimal_comma")}
            yield flags | {"on_reject": on_reject, "progress": sys.stderr.isatty()}


def input_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILE... and the reading flags. The command receives them as one argument, `inputs`."""

    @click.argument("files", nargs=-1, required=True, metavar="FILE...")
    @columns_option
    @click.option("--format", metavar="NAME", help=f"Where the content cannot tell: {', '.join(FORMATS)}.")
    @click.option("--encoding", metavar="NAME", help="The text encoding, where it cannot be detected.")
    @click.option("--decimal-comma", is_flag=True, help="Numbers are written like 1,5.")
    @click.option(
        "--rejects",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Go on past bad rows, and keep them in this CSV file.",
    )
    @functools.wraps(command)
    def with_inputs(**values: Any) -> Any:
        names = ("files", "columns", "encoding", "decimal_comma", "rejects", "format")
        inputs = Inputs(**{name: values.pop(name) for name in names})
        return command(inputs=inputs, **values)

    return with_inputs


@contextlib.contextmanager
def _reject_handler(path: Path | None) -> Iterator[Callable[["BadRow"], None]]:
    def stop(bad: "BadRow") -> None:
        if not bad.late:
            raise UserError(f"{bad}; --rejects FILE goes on past bad rows")

    if path is None:
        yield stop
        return
    from cutstream.pipeline.output.tables import row_writer

    with row_writer(path, ("place", "reason", "row")) as write:
        yield lambda bad: write((bad.place, bad.reason, bad.text))
