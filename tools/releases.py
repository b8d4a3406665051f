"""Earlier releases, from this repository's history, for tests of what they stored."""

import io
import os
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

RELEASE_1 = "c650c81"

_PACKAGES = ("cutstream", "pipeline", "operators", "topologies")


def release_1(directory: Path) -> list[str] | None:
    """The command that runs it, or None in a clone without its commit.

    It is unpacked into the directory, beside this environment's libraries. `CUTSTREAM_RELEASE_1` may name
    the `cutstream` command of a real installation instead.
    """
    if installed := os.environ.get("CUTSTREAM_RELEASE_1"):
        return [installed]
    metadata = directory / "cutstream-1.dist-info"
    if not metadata.exists():
        command = ["git", "archive", RELEASE_1, "pyproject.toml", *_PACKAGES]
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=False)
        if archive.returncode:
            return None
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(directory, filter="data")
        project = tomllib.loads((directory / "pyproject.toml").read_text())["project"]
        ((group, entries),) = project["entry-points"].items()
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: cutstream\nVersion: 1\n")
        lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
        (metadata / "entry_points.txt").write_text("\n".join(lines))
    return [
        "env",
        f"PYTHONPATH={directory}",
        sys.executable,
        "-P",
        "-c",
        "from pipeline.cli import main; main()",
    ]
