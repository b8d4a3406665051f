"""Multi-pass methods on the embedded runtime, and what they cannot do on any."""

import asyncio

import numpy as np

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.replay import Files, Replay
from cutstream.pipeline.embedded.runtime import ingest
from cutstream.pipeline.events.kind import Decoded

NO_MERGING = "states of separate runs cannot merge; give all the input to one run"

_NO_IDS = np.empty(0, np.int64)


async def ingest_passes(
    plan: Plan, replay: Replay, files: Files, *, partitions: int = 1, workers: int = 1
) -> State:
    """`ingest`, as often as the method asks. Returns the state of its last pass."""
    state = await ingest(plan, replay.first(files), partitions=partitions, workers=workers)
    rows = state.rows
    while following := await asyncio.to_thread(state.next_pass):
        del state  # Two passes' sketches are never held at once.
        source = (Decoded(batch, _NO_IDS, []) for batch, _ in replay.again())
        state = await ingest(following, source, partitions=partitions, workers=workers)
    state.rows = rows
    return state
