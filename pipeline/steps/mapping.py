"""The step that runs the user's own function."""

import asyncio
import inspect
import threading
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa

from cutstream.pipeline.base.errors import UserError

DEFAULT_CONCURRENCY = 4


class StepError(UserError):
    """A step of the user's own has failed. What it raised is the cause."""


class Map:
    """Gives a function the rows as an Arrow record batch, and takes back the same rows with other columns."""

    def __init__(
        self,
        function: Callable[..., Any],
        concurrency: int = DEFAULT_CONCURRENCY,
        batch_size: int | None = None,
    ) -> None:
        if not callable(function):
            raise UserError(f"map takes a function, not a value of type {type(function).__name__}")
        if concurrency < 1 or (batch_size is not None and batch_size < 1):
            raise UserError("concurrency and batch_size must be at least 1")
        self._function, self.concurrency, self._batch_size = function, concurrency, batch_size
        inner = getattr(function, "func", function)
        self.name = getattr(inner, "__name__", type(inner).__name__)
        self.version = getattr(function, "version", None)
        self._one_thread = threading.Lock()
        self._slots: weakref.WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Semaphore]
        self._slots = weakref.WeakKeyDictionary()

    def describe(self) -> str:
        waits = any(map(inspect.iscoroutinefunction, (self._function, type(self._function).__call__)))
        return f"map: {self.name}" + (f" [async, {self.concurrency} batches at once]" if waits else "")

    async def apply(self, table: pa.RecordBatch, place: Callable[[int], str]) -> pa.RecordBatch:
        """`place` tells where a row is, for an error."""
        size = self._batch_size or len(table)
        try:
            async with asyncio.TaskGroup() as tasks:
                parts = [
                    tasks.create_task(self._call(table.slice(start, size), start, place))
                    for start in range(0, len(table), size)
                ]
        except ExceptionGroup as failures:
            failure = failures.exceptions[0]
            raise failure from failure.__cause__
        try:
            joined = pa.concat_tables([part.result() for part in parts], promote_options="permissive")
        except pa.ArrowException as error:
            raise StepError(f"step {self.name} gave batches whose columns differ: {error}") from error
        return joined.combine_chunks().to_batches()[0]

    async def _call(self, rows: pa.RecordBatch, start: int, place: Callable[[int], str]) -> pa.Table:
        def failure(cause: str) -> StepError:
            return StepError(f"step {self.name}, on the {len(rows):,} rows from {place(start)}: {cause}")

        slots = self._slots.setdefault(asyncio.get_running_loop(), asyncio.Semaphore(self.concurrency))
        try:
            async with slots:
                # Calling a coroutine function only makes the coroutine, so either kind may start on a thread.
                outcome = await asyncio.to_thread(self._start, rows)
                outcome = await outcome if inspect.isawaitable(outcome) else outcome
        except Exception as error:
            raise failure(f"it raised {type(error).__name__}: {error}") from error
        try:
            table = _as_table(outcome)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise failure(f"it must return a record batch, not this {type(outcome).__name__}") from error
        if len(table) != len(rows):
            raise failure(f"it must return the same rows, and returned {len(table):,}; `where` drops rows")
        return table

    def _start(self, rows: pa.RecordBatch) -> Any:
        with self._one_thread:
            try:
                return self._function(rows)
            except StopIteration as error:  # A future cannot carry this one, and would wait for ever.
                raise RuntimeError("StopIteration") from error


def _as_table(outcome: Any) -> pa.Table:
    if hasattr(outcome, "iloc"):
        return pa.Table.from_pandas(outcome, preserve_index=False)
    if isinstance(outcome, Mapping):
        return pa.table(dict(outcome))
    if hasattr(outcome, "__arrow_c_stream__"):
        return pa.table(outcome)
    raise TypeError("not a table")
