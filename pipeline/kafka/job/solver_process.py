"""The solver's own process. It reads sized frames: its job's description, and then the requests."""

import contextlib
import os
import struct
import sys
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import orjson

from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.result import Solution
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import Parts
from cutstream.pipeline.kafka.wire.deltas import DeltaRows
from cutstream.pipeline.kafka.wire.names import Names

FRAME_SIZE = struct.Struct("<Q")
_MOST_THREADS = 4  # A container sees all of its host's cores, and may have few of them.


class Request(NamedTuple):
    """Its frame is followed by any previous keys and labels, then the states, and then the deltas' rows."""

    window_end: int | None
    keep: list[int | None]
    """The windows whose states are still wanted. If this one is among them, its state takes in the rest."""
    states: int
    rows: int
    has_previous: bool
    next_label: int | None


def among(keys: Ints, others: Ints) -> Bools:
    """Which of some ascending keys are among others."""
    if not len(others):
        return np.zeros(len(keys), np.bool_)
    return others.take(np.searchsorted(others, keys), mode="clip") == keys


class _Server:
    """A reply is JSON, a state, keys, labels, and the lengths and bytes of new names. Any may be empty."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._plan = Plan(job.settings)
        self._states: dict[int | None, State] = {}
        self._previous: Labels | None = None

    def serve(self, request: Request, frames: Iterator[bytes]) -> list[bytes]:
        if request.has_previous:
            keys, labels = (np.frombuffer(frame, np.int64).copy() for frame in islice(frames, 2))
            self._previous = Labels(keys, labels, request.next_label)
        self._states = {end: self._states[end] for end in request.keep}
        end, rest = request.window_end, islice(frames, request.states + request.rows)
        parts = Parts(islice(rest, request.states), map(DeltaRows.from_bytes, rest))
        try:
            merged = parts.fold(self._plan, self._job.windows, end, self._states.pop(end, None))
            if not self._plan.method.passes:
                self._states[end] = merged
            fields, solution, state = self._conclude(merged)
        except UserError as error:
            fields, solution, state = {"error": str(error)}, str(error), b""
            deque(rest, maxlen=0)  # The next request starts after the frames that were not needed.
        about_labels, arrays = self._labels(solution)
        return [orjson.dumps({"fields": fields, "kept": end in self._states, **about_labels}), state, *arrays]

    def _conclude(self, merged: State) -> tuple[dict[str, Any], Solution | str, bytes]:
        previous = self._previous if self._previous and len(self._previous.keys) else None
        workers = min(os.cpu_count() or 1, _MOST_THREADS)
        if following := merged.next_pass(Solving(workers=workers)):
            return {"next_pass": following.number}, "the passes go on", State(following).to_bytes()
        result = merged.finalize(Solving(self._job.time_limit, workers, previous))
        return (
            result.to_dict(),
            result.answer.solution,
            merged.to_bytes() if self._plan.method.passes else b"",
        )

    def _labels(self, solution: Solution | str) -> tuple[dict[str, Any], list[bytes]]:
        if self._previous is None or isinstance(solution, str) or solution.keys is None:
            why = solution if isinstance(solution, str) else "the solution is not one of vertices"
            return {"why_no_labels": why}, [b""] * 4
        new = np.flatnonzero(~among(solution.keys, self._previous.keys))
        self._previous = solution.as_previous()
        arrays: list[Array] = [
            solution.keys.astype(np.int64),
            solution.labels.astype(np.int64),
            new[:0],
            new[:0],
        ]
        if solution.names and len(new):
            names = solution.vertex_names().take(new)
            arrays[2:] = names.lengths.astype(np.int64), names.pack()
        about = {"why_no_labels": None, "named": bool(solution.names), "next_label": solution.next_label}
        return about, [array.tobytes() for array in arrays]


def _frames(source: BinaryIO) -> Iterator[bytes]:
    def exactly(size: int) -> bytes:
        data = source.read(size)
        if len(data) < size:
            sys.exit()  # The parent has gone.
        return data

    while True:
        yield exactly(FRAME_SIZE.unpack(exactly(FRAME_SIZE.size))[0])


def _main(name: str, replies: BinaryIO) -> None:
    frames = _frames(sys.stdin.buffer)
    server = _Server(Job.from_bytes(Names(name), next(frames)))
    for frame in frames:
        for reply in server.serve(Request(**orjson.loads(frame)), frames):
            replies.write(FRAME_SIZE.pack(len(reply)))
            replies.write(reply)
        replies.flush()


if __name__ == "__main__":
    # Replies get a descriptor of their own, so that a topology that prints cannot garble them.
    _replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with contextlib.suppress(BrokenPipeError), _replies:
        _main(sys.argv[1], _replies)
