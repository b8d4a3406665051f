"""Jobs outlive releases, so these bytes must stay readable. Add to them; never change them."""

import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Coverage, Outcome
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler, Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

JOB_V1 = (
    b'{"columns":"u=a,v=b","id":"f00d","partitions":4,"replication_factor":3,"settings":{"decimals":6,'
    b'"deletes":false,"memory":16777216,"method":"auto","options":{},"seed":0,"topology":"dicut"},'
    b'"starts":{"payments/0":12},"topic":"payments","version":1}'
)
SNAPSHOT_V1 = b'{"feeds":{"ab.0":7},"lost":{"t/0":2},"offset":5,"positions":{"t/0":9},"version":1}\nSTATE\n'
SNAPSHOT_KEY_V1 = b"5-949e7cce0977ea7ba42363acd75e219e/0/1"
RESULT_V1 = b'{"version":1,"events":3,"snapshots":[1,2],"positions":{"t/0":3},"lost":{}}'


def test_version_1_is_read() -> None:
    names = Names("pay")
    job = Job(names, Settings("dicut"), 4, 3, "payments", "u=a,v=b", {"payments/0": 12}, "f00d")
    snapshot = Snapshot(5, SourceOffsets({"t/0": 9}, {"ab.0": 7}, {"t/0": 2}), b"STATE\n")

    assert Job.from_bytes(names, JOB_V1) == job
    assert ChunkAssembler().add(SNAPSHOT_KEY_V1, SNAPSHOT_V1) == snapshot
    assert Outcome.from_bytes(RESULT_V1) == Outcome({"events": 3}, Coverage([1, 2], {"t/0": 3}))


@pytest.mark.parametrize(
    ("stored", "complaint"),
    [
        (JOB_V1.replace(b'"version":1', b'"version":3'), "format version 3; upgrade cutstream"),
        (
            JOB_V1.replace(b'"version":1', b'"version":2,"features":{"new":1}'),
            "uses 'new'; upgrade cutstream",
        ),
        (JOB_V1[:-5], "damaged"),
        (JOB_V1.replace(b'"partitions":4,', b""), "damaged"),
        (b"[]", "damaged"),
    ],
)
def test_what_cannot_be_read_is_refused_plainly(stored: bytes, complaint: str) -> None:
    with pytest.raises(UserError, match=complaint):
        Job.from_bytes(Names("pay"), stored)


def test_a_result_supersedes_only_those_that_are_ahead_nowhere() -> None:
    def at(*offsets: int) -> Coverage:
        return Coverage(offsets, {})

    assert at(2, 1).supersedes(at(1, 1))
    assert not at(1, 1).supersedes(at(1, 1))
    assert not at(9, 0).supersedes(at(1, 1))


def test_a_description_of_version_2_reads_and_writes_as_it_was_stored() -> None:
    features = (
        b'"features":{"debezium":true,"flow":"f00d","labels":true,"schema_registry":"https://127.0.0.1:8081",'
        b'"where":["w > 1"]},'
    )
    stored = JOB_V1.replace(b'"id":', features + b'"id":').replace(b'"topic":', b'"time_limit":null,"topic":')
    stored = stored.replace(b'"version":1', b'"topic_ids":{"payments":"0a1b"},"version":2')

    job = Job.from_bytes(Names("a"), stored)

    assert (job.where, job.flow, job.labels, job.debezium) == (("w > 1",), "f00d", True, True)
    assert job.topic_ids == {"payments": "0a1b"}
    assert job.to_bytes() == stored
