"""Merging and solving in a process of its own.

On a thread, a solver that holds the interpreter's lock would stop the heartbeats, and no solver could be
stopped in time for an orderly exit.
"""

import asyncio
import base64
import contextlib
import os
import struct
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import orjson

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.windows.panes import unpacked

_NUMBER = struct.Struct("<Q")


def merge_states(stored: Iterable[bytes]) -> State:
    states = map(State.from_bytes, map(unpacked, stored))
    merged = next(states)
    for state in states:
        merged.merge(state)
    return merged


class Solver:
    """The parent's side. A request is a count and that many sized states; a reply is sized JSON."""

    def __init__(self, time_limit: float | None = None) -> None:
        self._command = sys.executable, "-P", "-m", __name__, str(time_limit or 0)
        self._process: asyncio.subprocess.Process | None = None

    async def start(self) -> asyncio.subprocess.Process:
        if self._process is None:
            pipe = asyncio.subprocess.PIPE
            # In a group of its own, it does not get the Ctrl-C that asks its parent for an orderly exit.
            self._process = await asyncio.create_subprocess_exec(
                *self._command, stdin=pipe, stdout=pipe, process_group=0
            )
        return self._process

    async def solve(self, states: Sequence[bytes]) -> dict[str, Any]:
        """A result in the form of `Result.to_dict`, or else only the key `error`."""
        # One death may be bad luck. Two on the same states would only be followed by more.
        for _ in range(2):
            process = await self.start()
            try:
                return await _ask(process, states)
            except (ConnectionError, asyncio.IncompleteReadError):
                self._process = None
                failure = f"the solver ended with status {await process.wait()}"
                notes.warning("%s", failure)
        return {"error": f"{failure}; see the log of the worker that is the finalizer"}

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


async def _ask(process: asyncio.subprocess.Process, states: Sequence[bytes]) -> dict[str, Any]:
    assert process.stdin and process.stdout
    process.stdin.write(_NUMBER.pack(len(states)))
    for state in states:
        process.stdin.write(_NUMBER.pack(len(state)))
        process.stdin.write(state)
        await process.stdin.drain()
    (size,) = _NUMBER.unpack(await process.stdout.readexactly(_NUMBER.size))
    return orjson.loads(await process.stdout.readexactly(size))


def _conclude(merged: State, time_limit: float | None) -> dict[str, Any]:
    """A multi-pass method adds `state`: that of its last pass, or an empty one for its `next_pass`."""
    if not merged.plan.method.passes:
        return merged.finalize(Solving(time_limit)).to_dict()
    if following := merged.next_pass():
        fields, merged = {"next_pass": following.number}, State(following)
    else:
        fields = merged.finalize(Solving(time_limit)).to_dict()
    return {**fields, "state": base64.b64encode(merged.to_bytes()).decode()}


def _serve(requests: BinaryIO, replies: BinaryIO, time_limit: float | None) -> None:
    def exactly(size: int) -> bytes:
        data = requests.read(size)
        if len(data) < size:
            sys.exit()  # The parent has gone.
        return data

    def number() -> int:
        return _NUMBER.unpack(exactly(_NUMBER.size))[0]

    def states() -> Iterator[bytes]:
        for _ in range(number()):
            yield exactly(number())

    while True:
        request = states()
        try:
            outcome = _conclude(merge_states(request), time_limit)
        except UserError as error:
            outcome = {"error": str(error)}
            for _ in request:  # The next request starts after the states that were not needed.
                pass
        reply = orjson.dumps(outcome)
        replies.write(_NUMBER.pack(len(reply)) + reply)
        replies.flush()


if __name__ == "__main__":
    # Replies get a descriptor of their own, so that a topology that prints cannot garble them.
    _replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with contextlib.suppress(BrokenPipeError), _replies:
        _serve(sys.stdin.buffer, _replies, float(sys.argv[1]) or None)
