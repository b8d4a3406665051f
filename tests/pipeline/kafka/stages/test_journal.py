"""Bases and deltas give the state that a worker holds, and cost what has changed."""

import numpy as np
import pytest

from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import Vectors
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import Saved
from cutstream.pipeline.kafka.stages.journal import SMALL_BYTES
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from tests.pipeline.kafka.folding import Held
from tools.feeding import make_plan


def held_for(*settings, **options):
    plan = make_plan(*settings, **options)
    return Held(Job(Names("job"), plan.settings, 1, 1), plan)


def message(plan, start, end):
    """Some rows are skipped, some are rejected, and only some messages have names."""
    ids = np.arange(start, end)
    if plan.topology.name == "euclidean":
        columns = {"x": Vectors.of(np.stack([ids % 101, ids % 7], axis=1))}
    else:
        heads = Text.of(f"v{n % 50}" for n in ids) if start % 2 else ids % 50
        columns = {"u": ids % 997, "v": heads, "w": (ids % 11 - 1) / 4}
    decoded = plan.events.decode(columns, ids, Faults())
    return RoutedBatch.of(OffsetRange("t/0", start, end), decoded).to_bytes(plan.events)


@pytest.mark.parametrize(
    "settings", [("dicut", "auto"), ("dicut", "random-order"), ("euclidean", "auto")], ids=" ".join
)
def test_rival_workers_and_restarts_leave_the_state_of_an_undisturbed_one(settings):
    random = np.random.default_rng(0)
    ends = np.cumsum(random.choice([0, 3, 200, 2500, 12_000], 60, p=[0.1, 0.3, 0.3, 0.25, 0.05])).tolist()
    held, calm = held_for(*settings, "512KiB"), held_for(*settings, "512KiB")
    log = [message(held.plan, start, end) for start, end in zip([0, *ends], ends, strict=False)]
    states = [calm.partition.state.to_bytes()]
    for value in log:
        calm.fold(value)
        calm.publish()
        states.append(calm.partition.state.to_bytes())

    held.publish()
    rivals, kept, folded, reached, from_deltas = [held.partition], None, None, 0, 0
    while reached < len(log):
        if random.random() < 0.2:
            held.restart()
            rivals = [*rivals[-2:], held.partition]
        held.partition = rivals[random.integers(len(rivals))]
        for value in log[held.partition.offset :][: random.integers(1, 4)]:
            held.fold(value)
        held.publish()
        reached = max(reached, held.partition.offset)
        assert Saved([held.saved()]).state(held.plan).to_bytes() == states[reached]

        followed = Saved([held.followed])
        gained = folded and followed.parts_since(folded)
        kept = gained.fold(held.plan, None, None, kept) if gained else followed.state(held.plan)
        folded, from_deltas = followed.coverage.snapshots, from_deltas + bool(gained)
        assert kept.to_bytes() == states[reached]

    assert from_deltas > 20 and sum(snapshot.since is None for snapshot in held.written) > 2


def test_a_dense_state_costs_only_its_events_and_an_idle_one_leaves_one_small_delta():
    held = held_for("dicut", "snapshot", "16MiB", deletes=True)
    held.publish()
    for start in range(0, 60, 10):
        held.fold(message(held.plan, start, start + 10))
        held.publish()
    for _ in range(200):
        held.fold(message(held.plan, 60, 60))
        held.publish()

    assert len(held.partition.state.to_bytes()) > 15 << 20
    assert max(len(snapshot.content) for snapshot in held.written) < SMALL_BYTES
    assert len(held.topic) == 1
