import time

from cutstream.pipeline.kafka.stages.pacing import SnapshotPace


def test_a_large_snapshot_earns_a_rest_and_an_outage_does_not():
    a_minute_ago = time.monotonic() - 60
    slow, interrupted = SnapshotPace(5), SnapshotPace(5)

    slow.published(a_minute_ago, size=2**30)
    interrupted.published(a_minute_ago, size=0)

    assert slow.is_due() and not slow.has_rested()
    assert interrupted.is_due() and interrupted.has_rested()
