"""Saved states."""

from pathlib import Path

from pipeline.errors import UserError
from pipeline.formats.state import MAGIC
from pipeline.state import State


def read_state(path: Path) -> State:
    try:
        with path.open("rb") as file:
            magic = file.read(len(MAGIC))  # A data file given by mistake may be huge.
            return State.from_bytes(magic + file.read() if magic == MAGIC else magic)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    except UserError as error:
        raise UserError(f"{path}: {error}") from error
