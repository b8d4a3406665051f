"""Merging and solving in a process of its own, which keeps its merged state from one result to the next.

On a thread, a solver that holds the interpreter's lock would stop the heartbeats, and no solver could be
stopped in time for an orderly exit.
"""

import asyncio
import contextlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.kafka.job import solver_process
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import SOLVER_DIED
from cutstream.pipeline.kafka.job.saved import Saved
from cutstream.pipeline.kafka.job.solver_process import FRAME_SIZE, Request

KEPT_WINDOWS = 2
"""As many as have provisional results at a time."""
_PIPE_BUFFER_BYTES = 4 << 20


class SolverDiedError(Exception):
    pass


@dataclass(frozen=True)
class Solved:
    fields: dict[str, Any]
    """A result in the form of `Result.to_dict`; or else only the key `error`, or `next_pass`."""
    state: bytes = b""
    """For a multi-pass method: that of its last pass, or an empty one for its `next_pass`."""
    labels: Labels | None = None
    new_names: list[bytes] | None = None
    """Those of the vertices that the previous labels lack, if the state holds names."""
    why_no_labels: str | None = None


class Solver:
    """The parent's side."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._process: asyncio.subprocess.Process | None = None
        self._folded: dict[int | None, Sequence[int]] = {}
        """For each state that the process holds, by its window's end: the routed offsets that it covers."""
        self._previous: Labels | None = None
        """The labels that the process holds."""

    async def start(self) -> asyncio.subprocess.Process:
        if self._process is None:
            self._folded, self._previous = {}, None
            command = sys.executable, "-P", "-m", solver_process.__name__, self._job.names.job
            pipe = asyncio.subprocess.PIPE
            # In a group of its own, it does not get the Ctrl-C that asks its parent for an orderly exit.
            self._process = await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, limit=_PIPE_BUFFER_BYTES, process_group=0
            )
            assert self._process.stdin
            description = self._job.to_bytes()
            self._process.stdin.write(FRAME_SIZE.pack(len(description)) + description)
        return self._process

    async def solve(
        self, saved: Saved, window_end: int | None = None, previous: Labels | None = None
    ) -> Solved:
        """With `previous`, even an empty one, the answer has labels."""
        # One death may be bad luck. After two on the same snapshots, it takes time or another machine.
        for _ in range(2):
            process = await self.start()
            try:
                return await self._ask(process, saved, window_end, previous)
            except (ConnectionError, asyncio.IncompleteReadError):
                self._process = None
                failure = f"{SOLVER_DIED} {await process.wait()}"
                notes.warning("%s", failure)
        raise SolverDiedError(failure)

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _ask(
        self, process: asyncio.subprocess.Process, saved: Saved, end: int | None, previous: Labels | None
    ) -> Solved:
        folded = self._folded.pop(end, None)
        gained = saved.parts_since(folded, end) if folded else None
        parts = gained or await asyncio.to_thread(saved.parts, end)
        states, rows = list(parts.states), list(parts.rows)
        self._folded = dict(list(self._folded.items())[1 - KEPT_WINDOWS :])
        sent = None if previous is self._previous else previous
        keep = [*self._folded, *([end] if gained else [])]
        request = Request(
            end, keep, len(states), len(rows), sent is not None, sent.next_label if sent else None
        )

        def frames() -> Iterator[bytes]:
            yield orjson.dumps(request._asdict())
            yield from (sent.keys.tobytes(), sent.labels.tobytes()) if sent else ()
            yield from states
            yield from (part.to_bytes() for part in rows)

        await _send(process, frames())
        reply = orjson.loads(await _receive(process))
        state, keys, labels, lengths, names = [await _receive(process) for _ in range(5)]
        if reply["kept"]:
            self._folded[end] = saved.coverage.snapshots
        self._previous = previous
        if previous is None or reply["why_no_labels"]:
            return Solved(reply["fields"], state, why_no_labels=reply["why_no_labels"])
        self._previous = Labels(
            np.frombuffer(keys, np.int64), np.frombuffer(labels, np.int64), reply["next_label"]
        )
        new_names = await asyncio.to_thread(_split, names, lengths) if reply["named"] else None
        return Solved(reply["fields"], state, self._previous, new_names)


async def _send(process: asyncio.subprocess.Process, frames: Iterable[bytes]) -> None:
    assert process.stdin
    for frame in frames:
        process.stdin.write(FRAME_SIZE.pack(len(frame)))
        # In pieces, since the pipe's transport moves all that it has buffered after each write.
        for start in range(0, len(frame), _PIPE_BUFFER_BYTES):
            process.stdin.write(frame[start : start + _PIPE_BUFFER_BYTES])
            await process.stdin.drain()


async def _receive(process: asyncio.subprocess.Process) -> bytes:
    assert process.stdout
    (size,) = FRAME_SIZE.unpack(await process.stdout.readexactly(FRAME_SIZE.size))
    return await process.stdout.readexactly(size)


def _split(data: bytes, lengths: bytes) -> list[bytes]:
    ends = np.cumsum(np.frombuffer(lengths, np.int64)).tolist()
    return [data[start:end] for start, end in zip([0, *ends], ends, strict=False)]
