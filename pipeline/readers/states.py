"""Saved states."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import IO, TypeVar

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.formats.state import MAGIC

T = TypeVar("T")


def read_stored(source: str | os.PathLike[str] | IO[bytes], parse: Callable[[bytes], T]) -> T:
    """Open a file in the state format, and name it in any error."""
    place = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "the file")
    try:
        with (
            Path(source).open("rb") if isinstance(source, str | os.PathLike) else nullcontext(source) as file
        ):
            magic = file.read(len(MAGIC))  # A data file given by mistake may be huge.
            if not isinstance(magic, bytes):
                raise UserError("a state is not text, so open it with mode 'rb'")
            return parse(magic + file.read() if magic == MAGIC else magic)
    except OSError as error:
        raise UserError(f"{place}: {error.strerror}") from error
    except UserError as error:
        raise UserError(f"{place}: {error}") from error
