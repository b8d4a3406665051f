"""A job whose predictions come from a table."""

from pathlib import Path

import pytest

from tools.rig import Rig, embedded, tally

pytestmark = pytest.mark.kafka


def test_only_workers_need_the_table_and_it_must_be_the_same(job: Rig, edges: Path, tmp_path: Path) -> None:
    table, other = tmp_path / "sides.csv", tmp_path / "other.csv"
    table.write_text("".join(f"{vertex},{vertex % 2}\n" for vertex in range(5000)))
    other.write_text("0,1\n")
    settings = ("maxcut", "--method", "sketch", "--memory", "256KiB", "--predictions", table)
    assert f"--predictions {table}" in job.run("deploy", *settings).out
    assert "its workers need them too" in job.attempt("worker").err
    assert "but the settings call for table" in job.attempt("worker", "--predictions", other).err

    job.worker("router", "finalizer")
    job.start("worker", "--role", "worker", "--snapshot-interval", 0.3, "--predictions", table)
    job.run("feed", edges)

    assert tally(job.result()) == embedded(*settings, edges)
