"""The names under which cutstream is imported, from outside the repository."""

import re
import subprocess
import sys

import pytest

import cutstream
from tests.manual import ROOT


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_a_users_own_modules_do_not_shadow_ours(tmp_path):
    (tmp_path / "operators").mkdir()
    for name in ("pipeline.py", "operators/__init__.py", "topologies.py"):
        (tmp_path / name).write_text("raise SystemExit('imported by mistake')")
    ran = python("import cutstream.extend; print(cutstream.run('dicut', [(1, 2)]).estimate)", tmp_path)
    assert (ran.stdout, ran.returncode) == ("1\n", 0), ran.stderr


def test_the_two_names_under_a_top_level_pipeline_work(tmp_path):
    code = """
import cutstream
from pipeline.cli import main
from pipeline.oracle import FunctionOracle
parity = FunctionOracle(lambda vertices: vertices % 2, "1")
print(cutstream.run("maxcut", [(0, 1), (1, 2)], method="counter", predictions=parity).estimate)
main(["--version"])
"""
    ran = python(code, tmp_path)
    assert ran.stdout.startswith("2\ncutstream, version") and ran.returncode == 0, ran.stderr


def test_every_public_name_is_there():
    assert all(getattr(cutstream, name).__name__ == name for name in cutstream.__all__)
    assert not hasattr(cutstream, "nothing")


@pytest.mark.parametrize(
    ("folder", "others"), [("tests", "benchmarks"), ("benchmarks", "tests"), ("tools", "tests|benchmarks")]
)
def test_tests_and_benchmarks_share_only_tools(folder, others):
    pattern = re.compile(rf"^\s*(from|import) ({others})\b", re.MULTILINE)
    assert not [path for path in (ROOT / folder).rglob("*.py") if pattern.search(path.read_text())]
