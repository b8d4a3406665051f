import threading

import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.runtime import Execution, execute
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.kind import Decoded
from tools.feeding import make_batch, make_plan, state_of


async def ingest(plan, source, **how):
    (ready,) = [ready async for ready in execute(plan, lambda _: source, Execution(**how))]
    return ready.state


def pieces(batch, size):
    for start in range(0, len(batch), size):
        yield Decoded(batch.take(slice(start, start + size)), np.empty(0, np.int64), [])


def random_edges(plan, count=20_000):
    u, v = np.random.default_rng(0).zipf(1.3, (2, count)) % 10**6
    return make_batch(plan.events, u=u, v=v)


@pytest.mark.parametrize("method", ["auto", "snapshot", "bias", "random-order"])
@pytest.mark.parametrize(("partitions", "workers", "size"), [(1, 1, 20_000), (2, 2, 777), (8, 3, 5000)])
async def test_the_digest_depends_on_the_events_alone(method, partitions, workers, size):
    plan = make_plan("dicut", method, "64KiB")
    events = random_edges(plan)
    state = await ingest(plan, pieces(events, size), partitions=partitions, workers=workers)
    assert (state.digest(), state.rows.events) == (state_of(plan, events).digest(), len(events))


async def test_a_failing_source_fails_the_run():
    plan = make_plan("dicut")

    def source():
        yield from pieces(random_edges(plan), 1000)
        raise UserError("the disk is gone")

    with pytest.raises(UserError, match="the disk is gone"):
        await ingest(plan, source(), partitions=2)


async def test_a_failing_worker_ends_the_run_even_though_the_source_is_stuck():
    plan = make_plan("dicut")
    release = threading.Event()

    def source():
        yield from pieces(Batch({"id": np.arange(5)}), 5)
        release.wait()

    with pytest.raises(KeyError):
        await ingest(plan, source())
    release.set()
