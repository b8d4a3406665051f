"""Text names stop travelling once a partition's state has no use for them, and no state changes."""

import json
import random
import uuid

import numpy as np
import pytest

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.topology import find_topology, topology_names
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from tests.pipeline.kafka.folding import Held, published
from tools.feeding import make_batch, make_plan, state_of
from tools.rig import embedded, eventually, tally

DROPPING = [
    (topology, name)
    for topology in topology_names()
    for name, method in find_topology(topology).methods.items()
    if method.uses_names
]
NO_IDS = np.empty(0, np.int64)


def named_edges(count, seed):
    draw = random.Random(seed)
    names = [str(uuid.UUID(int=draw.getrandbits(128))) for _ in range(300)] + ["7", "8"]
    return [draw.sample(names, 2) for _ in range(count)]


@pytest.mark.parametrize(("topology", "method"), DROPPING)
def test_dropping_names_when_a_partition_says_so_changes_no_state(topology, method):
    plan = make_plan(topology, method, "128KiB")
    held = Held(Job(Names("test"), plan.settings, partitions=1, replication_factor=1), plan)
    u, v = zip(*named_edges(3000, 0), strict=True)
    events, nameless, draw = make_batch(plan.events, u=u, v=v), False, random.Random(0)
    for start in range(0, len(events), 100):
        part = RoutedBatch(OffsetRange("file", start, start + 100), events, NO_IDS, NO_IDS)
        part = part.between(start, start + 100)
        # Some routers have not heard yet, and a restarted worker has forgotten what it said.
        held.fold((part.without_names() if nameless and draw.random() < 0.7 else part).to_bytes(plan.events))
        if draw.random() < 0.3:
            held.publish()
            nameless |= held.partition.nameless
            held.restart()

    assert nameless
    assert published([held]).state(plan).digest() == state_of(plan, events).digest()


def test_names_stay_where_deletions_or_predictions_may_need_them():
    u, v = zip(*named_edges(3000, 0), strict=True)
    plain, deleting = (make_plan("maxcut", memory="128KiB", deletes=deletes) for deletes in (False, True))
    predicted = Plan(make_plan("maxcut", "counter", predictions="sha256:0").settings)

    assert state_of(plain).uses_names
    assert not state_of(plain, make_batch(plain.events, u=u, v=v)).uses_names
    assert state_of(deleting, make_batch(deleting.events, u=u, v=v)).uses_names
    assert isinstance(predicted.events, Edges) and not predicted.may_drop_names


@pytest.mark.kafka
def test_a_busy_job_routes_keys_alone_once_its_graph_has_overflowed(job, kafka, write):
    settings, sent = ("dicut", "--memory", "128KiB"), []
    job.run("deploy", *settings, "--partitions", 2, "--topic", source := kafka.new_topic())
    job.worker()

    def routes_no_name():
        start = kafka.extent(job.topic("routed"))[1]
        messages = [json.dumps({"u": u, "v": v}).encode() for u, v in named_edges(6000, len(sent))]
        sent.extend(messages)
        kafka.send(source, messages)
        eventually(lambda: kafka.extent(job.topic("routed"))[1] > start)
        return any(b"u.key" in record.value for record in kafka.read(job.topic("routed")))

    eventually(routes_no_name)

    assert tally(job.result()) == embedded(*settings, write(b"\n".join(sent), "sent.jsonl"))
