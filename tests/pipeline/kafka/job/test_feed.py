import json
from pathlib import Path

import pytest

from tools.edges import write_edges
from tools.plain_client import PlainClient
from tools.rig import Rig, embedded, eventually, tally

pytestmark = pytest.mark.kafka

SETTINGS = ("dicut", "--method", "snapshot", "--memory", "256KiB")


def test_a_killed_feed_resumes_and_two_at_once_count_nothing_twice(
    job: Rig, kafka: PlainClient, tmp_path: Path
) -> None:
    large = write_edges(tmp_path / "large.csv", 4_000_000)
    job.run("deploy", *SETTINGS, "--partitions", 1)
    interrupted = job.start("feed", large)
    eventually(lambda: kafka.extent(job.topic("input"))[1] >= 3, pause=0)
    interrupted.kill()
    assert "sent" not in interrupted.output

    rivals = [job.start("feed", large), job.start("feed", large)]
    job.worker()

    assert [rival.wait() for rival in rivals] == [0, 0]
    assert any("resuming after row" in rival.output for rival in rivals)
    assert tally(job.result()) == embedded(*SETTINGS, large)


def test_a_file_counts_again_only_on_request(job: Rig, edges: Path, tmp_path: Path) -> None:
    job.run("deploy", *SETTINGS)
    job.worker()
    job.run("feed", edges)
    copy = tmp_path / "copy.csv"
    copy.write_bytes(edges.read_bytes())

    assert "already fed" in job.run("feed", copy).err
    assert tally(job.result()) == embedded(*SETTINGS, edges)

    job.run("feed", edges, "--again")
    assert tally(job.result()) == embedded(*SETTINGS, edges, edges)


def test_a_bad_row_is_found_before_anything_is_sent(
    job: Rig, kafka: PlainClient, edges: Path, tmp_path: Path
) -> None:
    with edges.open("a") as file:
        file.write("7,\n")
    job.run("deploy", *SETTINGS, "--partitions", 1)

    refused = job.attempt("feed", edges)
    assert refused.status == 2
    assert "line 200002" in refused.err
    assert kafka.extent(job.topic("input")) == (0, 0)

    for _ in range(2):
        job.run("feed", edges, "--rejects", tmp_path / "rejects.csv")
    job.worker()
    assert tally(job.result()) == embedded(*SETTINGS, edges, "--rejects", tmp_path / "expected.csv")
    assert (tmp_path / "rejects.csv").read_text() == (tmp_path / "expected.csv").read_text()
    (letter,) = kafka.read(job.topic("dead-letters"))
    assert "line 200002" in json.loads(letter.value)["place"]


def test_rows_from_a_pipe_count_as_they_come(job: Rig) -> None:
    job.run("deploy", "dicut", "--columns", "_,u,v")
    job.worker()
    pipe = job.start("feed", "-")

    pipe.write(b"monday,a,b\ntuesday,b,c\ntuesday,b,d\n")
    eventually(lambda: job.counted() == 3)
    pipe.write(b"friday,c,a\n")

    assert pipe.wait() == 0
    assert job.result()["events"] == 4
