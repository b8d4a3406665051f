"""Points on Kafka, where no message is the first and so none can set the dimension."""

import json
from pathlib import Path

import numpy as np
import pytest

from tools.plain_client import PlainClient
from tools.rig import Rig, embedded, tally

pytestmark = pytest.mark.kafka


def test_a_point_of_the_wrong_dimension_stops_nothing(job: Rig, kafka: PlainClient, tmp_path: Path) -> None:
    points = np.random.default_rng(0).normal(size=(3000, 5))
    np.save(tmp_path / "points.npy", points)
    settings = ("euclidean", "--memory", "64KiB")
    job.run("deploy", *settings)
    worker = job.worker()
    job.run("feed", tmp_path / "points.npy")
    before = job.result()
    assert tally(before) == embedded(*settings, tmp_path / "points.npy")

    events = [{"x": [1, 2]}, {"x": points[0].tolist()}, {"x": [1, None, 3, 4, 5]}]
    kafka.send(job.topic("input"), [json.dumps(event).encode() for event in events])

    after = job.result()
    assert (after["total"], after["details"]["other_dimensions"], after["rejected"]) == (3001, 1, 1)
    assert after["estimate"] == pytest.approx(before["estimate"], rel=0.05)
    assert worker.running
