"""Remarks for the person at the terminal, which are not part of a result."""

import contextlib
import logging
from collections.abc import Iterator

notes = logging.getLogger("cutstream")


@contextlib.contextmanager
def only_warnings() -> Iterator[None]:
    """For a second read of a file, whose columns the first has already reported."""
    level = notes.level
    notes.setLevel(logging.WARNING)
    try:
        yield
    finally:
        notes.setLevel(level)
