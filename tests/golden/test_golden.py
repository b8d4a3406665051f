"""What a release has stored opens in every later one. Add to these files; never change them."""

import pytest

import cutstream
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.pipeline.formats.batch import decode_batch
from cutstream.pipeline.kafka.job.labels import label_fields
from cutstream.pipeline.kafka.job.pass_orders import PassOrder
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import Saved, SavedPartition
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from tests.golden import samples
from tests.golden.samples import EDGES, FOLDER, PLAN, TIMED, WINDOWED_JOB, WINDOWS
from tools.feeding import state_of


def stored(name):
    return (FOLDER / name).read_bytes()


def saved(name, windows=None):
    return Saved([SavedPartition().with_snapshots([Snapshot.from_bytes(stored(name))])], windows)


@pytest.fixture(scope="module")
def digest():
    return cutstream.run("dicut", EDGES, memory="8KiB").state_digest


@pytest.mark.parametrize("case", list(samples.methods()))
def test_each_method_still_makes_the_bytes_that_it_was_released_with(case):
    assert samples.digest(case) == samples.known_digests()[case]


def test_states_open_and_go_on(digest):
    state = cutstream.State.load(FOLDER / "dicut-v1.state")
    assert (state.result().state_digest, state.result().estimate) == (digest, 6)
    assert state.update([("Zoë", "007")]).result().labels == {"Zoë": 1, "ann": 0, 7: 1, "007": 0}
    assert cutstream.State.load(FOLDER / "last-pass-v1.state").result().details["passes"] == 3
    assert cutstream.CountMin.load(FOLDER / "count-min-v1.state").estimate(EDGES["u"]).tolist() == [1, 2, 3]


def test_batches_open(digest):
    decoded, _ = decode_batch(stored("batch-v1.arrows"), PLAN.events)
    routed = RoutedBatch.from_bytes(stored("routed-v1.arrows"), TIMED.events)
    assert state_of(PLAN, decoded.batch).digest() == state_of(PLAN, routed.batch).digest() == digest
    assert (routed.span, routed.batch["time"].tolist()) == (("t/0", 0, 3), [10**8, 11 * 10**7, 13 * 10**7])


def test_a_batch_with_keys_opens():
    batch = decode_batch(stored("batch-v2.arrows"), PLAN.events, own=True)[0].batch
    assert batch["u"].tolist() == vertex_keys(Text.of(["Zoë", "7", "Ada", "8"]))[0].tolist()
    assert (batch.names["u"].to_list(), batch["v"].tolist()) == (["Zoë", "7", "", "8"], [1, 2, 3, 4])


def test_what_jobs_with_windows_and_passes_keep_opens(digest):
    assert Job.from_bytes(WINDOWED_JOB.names, stored("windowed-job-v1.json")) == WINDOWED_JOB
    for name in ("window-snapshot-v1.bin", "window-delta-v1.bin"):
        assert saved(name, WINDOWS).state(PLAN, 140 * 10**6).digest() == digest
    order = PassOrder.from_snapshot(Snapshot.from_bytes(stored("pass-order-v1.bin")))
    assert order == PassOrder(9, [4, 2], b"STATE")


def test_deltas_and_labels_open(digest):
    assert saved("delta-v1.bin").state(PLAN).digest() == digest
    assert Snapshot.from_bytes(stored("delta-v1.bin")).source_offsets.gaps == {"java": [[3, 5]]}
    assert label_fields(stored("label-v1.json")) == {"label": 7, "previous": 3}
