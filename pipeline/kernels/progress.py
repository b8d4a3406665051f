"""Telling a person that kernels are being compiled, since a first run can take a while."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

from cutstream.pipeline.base.notes import notes


class _Counter(event.Listener):  # type: ignore[misc]
    def __init__(self, title: str) -> None:
        self._title = title
        self._started = False
        self.bar: Any = None

    def on_start(self, _: object) -> None:
        if self._started:
            return
        self._started = True
        if sys.stderr.isatty():
            from tqdm import tqdm

            self.bar = tqdm(
                desc=self._title, bar_format="{desc}: {n} functions compiled [{elapsed}]", leave=False
            )
        else:
            notes.info("%s: compiling", self._title)

    def on_end(self, _: object) -> None:
        if self.bar is not None:
            self.bar.update()


@contextlib.contextmanager
def counting_compiles(title: str) -> Iterator[None]:
    """A running count on a terminal, or else one line. It shows nothing where all kernels are ready."""
    counter = _Counter(title)
    try:
        with event.install_listener("numba:compile", counter):
            yield
    finally:
        if counter.bar is not None:
            counter.bar.close()
