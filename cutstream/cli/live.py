"""`cutstream run` on a pipe, or with windows."""

import asyncio
import contextlib
import itertools
import os
import signal
import stat
import sys
import threading
from collections.abc import Callable, Coroutine, Iterable
from typing import Any, TypeVar

import click

from cutstream.cli.inputs import Inputs
from cutstream.cli.outputs import Outputs
from cutstream.cli.windows import SeriesPrinter, refuse_files
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.live import Watch, follow, follow_windows
from cutstream.pipeline.events.kind import Decoded, Reject
from cutstream.pipeline.output.report import interim_line
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.spec import Windows

T = TypeVar("T")

REPORT_SECONDS = 5

_SMALL_TIME = 10**8  # 1973. Such a number may well be a date like 20240131, or a spreadsheet's count of days.


def is_live(files: Iterable[str]) -> bool:
    """Whether any input is a pipe or a terminal, and so may pause, or never end."""
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # The reader will say what is wrong.
            mode = os.stat(sys.stdin.fileno() if file == "-" else file).st_mode  # noqa: PTH116
            if not stat.S_ISREG(mode):
                return True
    return False


class LiveRun:
    """The first Ctrl-C ends the input, and so gives the result so far. A second one gives up."""

    def __init__(self, plan: Plan, outputs: Outputs, *, live: bool) -> None:
        self._plan = plan
        self._outputs = outputs
        self.live = live
        self._stop = threading.Event()

    def whole(self, source: Iterable[Decoded], partitions: int, workers: int) -> State:
        def show(result: dict[str, Any], _: State) -> None:
            if self._outputs.as_json:
                self._outputs.show(result, self._plan.topology)
            else:
                click.echo(interim_line(result))

        return self._run(
            follow(self._plan, source, self._watch(show), partitions=partitions, workers=workers)
        )

    def windows(self, inputs: Inputs, windows: Windows) -> None:
        refuse_files(self._outputs)
        events = with_windows(self._plan, windows).events
        printer, late = SeriesPrinter(self._outputs, self._plan.topology), 0

        def show(result: dict[str, Any], _: State) -> None:
            if not result["final"] and not self.interrupted:
                notes.info("%s", interim_line(result))  # Standard output has one line for each window.
                return
            if not printer.shown and 0 < result["window_end"] < _SMALL_TIME:
                notes.warning("the times are small numbers, which are read as seconds since 1970")
            printer.show(result)

        def on_late(reject: Reject) -> None:
            nonlocal late
            if not late:
                notes.warning("%s", reject)
            late += 1
            if read.keep:
                read.keep(reject)

        with inputs.opened(events) as read:
            source = itertools.chain.from_iterable(map(read, inputs.files))
            self._run(follow_windows(self._plan, windows, source, self._watch(show), on_late))
        if late:
            hint = "" if inputs.rejects else "; --rejects FILE keeps them"
            notes.warning("late events, which are in no window: %s%s", f"{late:,}", hint)
        if not printer.shown:
            notes.warning("there were no events, and so no windows")
        printer.plot()
        self.exit_if_interrupted()

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    def exit_if_interrupted(self) -> None:
        """A script must be able to tell a result so far from a whole one."""
        if self.interrupted:
            raise click.Abort

    def _watch(self, show: Callable[[dict[str, Any], State], None]) -> Watch:
        return Watch(show, REPORT_SECONDS if self.live else None, self._outputs.time_limit, self._stop)

    def _run(self, work: Coroutine[Any, Any, T]) -> T:
        def interrupt(*_: object) -> None:
            # Not through the loop, which might see the pipe's end first. A kernel cannot be stopped any other
            # way than by the default action, so that is what a second signal gets.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            self._stop.set()

        if threading.current_thread() is not threading.main_thread():
            return asyncio.run(work)
        previous = signal.signal(signal.SIGINT, interrupt)
        try:
            outcome = asyncio.run(work)
        finally:
            signal.signal(signal.SIGINT, previous)
        if self.interrupted:
            notes.warning("interrupted, so this covers only the rows read so far")
        return outcome
