"""Saved states."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.state import State
from cutstream.pipeline.formats.state import MAGIC

T = TypeVar("T")


def read_state(path: Path) -> State:
    return read_stored(path, State.from_bytes)


def read_stored(path: Path, parse: Callable[[bytes], T]) -> T:
    """Open a file in the state format, and name it in any error."""
    try:
        with path.open("rb") as file:
            magic = file.read(len(MAGIC))  # A data file given by mistake may be huge.
            return parse(magic + file.read() if magic == MAGIC else magic)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    except UserError as error:
        raise UserError(f"{path}: {error}") from error
