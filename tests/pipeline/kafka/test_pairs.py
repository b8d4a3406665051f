from pathlib import Path

import pytest

from tools.rig import Rig

pytestmark = pytest.mark.kafka


def test_more_pairs_than_a_message_holds_are_refused(job: Rig, tmp_path: Path) -> None:
    pairs = tmp_path / "pairs.csv"
    pairs.write_text("".join(f"{number},{number + 1}\n" for number in range(60_000)))
    assert "must fit in" in job.attempt("deploy", "multicut", "--pairs", pairs).err
