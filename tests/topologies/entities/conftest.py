import csv

import pytest


@pytest.fixture
def resolve(cli, write, tmp_path):
    """Run `entities` on the text of a file, and give the rows of `--out` by vertex."""

    def run(text, *flags):
        ran = cli("run", "entities", write(text), "--out", tmp_path / "out.csv", *flags)
        assert ran.status == 0, ran.err
        with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
            return {row["vertex"]: row for row in csv.DictReader(file)}

    return run


@pytest.fixture
def groups(resolve):
    """`resolve`, as each entity's names with spaces between."""

    def run(*arguments):
        rows = resolve(*arguments)
        labels = {row["label"] for row in rows.values()}
        return sorted(" ".join(sorted(name for name in rows if rows[name]["label"] == one)) for one in labels)

    return run
