import json
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from cutstream.cli import main


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The Kafka tests mostly wait, so they run as two groups, each in one process with one broker."""
    for item in items:
        if item.get_closest_marker("kafka"):
            item.add_marker(
                pytest.mark.xdist_group("stages" if "stages" in item.path.parts[-2:] else "kafka")
            )


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The one line that explains a user's mistake."""
        assert self.status == 2, self.out
        (line,) = [line for line in self.err.splitlines() if line.startswith("cutstream: error: ")]
        assert self.err.endswith(line + "\n")
        return line


@pytest.fixture
def cli(capsys):
    """Run a cutstream command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Ran(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Make a file from text or bytes."""

    def make(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


@pytest.fixture
def reciprocity(tmp_path, monkeypatch):
    """The example topology, registered as pip would register it, here and in child processes."""
    example = Path(__file__).parents[1] / "examples" / "reciprocity"
    project = tomllib.loads((example / "pyproject.toml").read_text())["project"]
    info = tmp_path / "site" / "cutstream_reciprocity-0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0\n")
    ((group, entries),) = project["entry-points"].items()
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    for folder in (example, info.parent):
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
