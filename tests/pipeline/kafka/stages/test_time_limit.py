from pathlib import Path

import pytest

from tools.rig import Rig, cutstream, embedded, tally

pytestmark = pytest.mark.kafka


def test_a_job_keeps_its_time_limit(job: Rig, tmp_path: Path) -> None:
    stream = tmp_path / "demo.csv"
    stream.write_text(cutstream("demo", "--emit", "cluster").out)
    job.run("deploy", "cluster", "--time-limit", 1e-9)
    assert "--time-limit" in job.attempt("deploy", "cluster", "--time-limit", 5).err
    job.worker()
    job.run("feed", stream)

    result = job.result()
    assert result["details"]["stopped_early"]
    assert tally(result) == embedded("cluster", stream, "--time-limit", 1e-9)
    assert "stopped_early" in job.run("result", "--out", tmp_path / "labels.csv").out
    assert "stopped_early" not in job.run("result", "--time-limit", 600).out
