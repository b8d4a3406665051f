"""Remarks that are not part of a result. A command prints them, and a program gets the graver as warnings."""

import contextlib
import logging
import warnings
from collections.abc import Iterator

notes = logging.getLogger("cutstream")


class _AsWarnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Most come from a reader's thread, which has no frame of the caller's to point at.
        warnings.warn_explicit(record.getMessage(), UserWarning, "cutstream", 0, module="cutstream")


_WARNINGS = _AsWarnings(logging.WARNING)
notes.addHandler(_WARNINGS)


@contextlib.contextmanager
def printed() -> Iterator[None]:
    """All notes on standard error, as they are."""
    before = notes.handlers, notes.level, notes.propagate
    notes.handlers = [logging.StreamHandler(), *(other for other in notes.handlers if other is not _WARNINGS)]
    notes.setLevel(logging.INFO)
    notes.propagate = False
    try:
        yield
    finally:
        notes.handlers, level, notes.propagate = before
        notes.setLevel(level)


@contextlib.contextmanager
def said_once(said: set[str]) -> Iterator[None]:
    """For work that reads an input several times, and would make the same remarks each time."""

    def is_new(record: logging.LogRecord) -> bool:
        count = len(said)
        said.add(record.getMessage())
        return len(said) > count

    notes.addFilter(is_new)
    try:
        yield
    finally:
        notes.removeFilter(is_new)
