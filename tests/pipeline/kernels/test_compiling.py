import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging
from cutstream.pipeline.kernels.compiling import kernel

logging.basicConfig(level=logging.INFO, format="%(message)s")
print(kernel(lambda number: 2 * number)(21))
"""


@pytest.fixture
def run(tmp_path):
    """Run a kernel from a folder that takes no cache. A file in the way stops even root."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()

    def run(user_cache):
        places = {"NUMBA_CACHE_DIR": "", "HOME": str(user_cache), "XDG_CACHE_HOME": str(user_cache)}
        command = [sys.executable, tmp_path / "program.py"]
        ran = subprocess.run(command, env=os.environ | places, capture_output=True, text=True)
        assert ran.stdout == "42\n", ran.stderr
        return ran.stderr

    return run


def test_a_read_only_installation_compiles_once_for_each_user(run, tmp_path):
    assert run(tmp_path / "home") == "compiling kernels; later runs will reuse them\n"
    assert run(tmp_path / "home") == ""


def test_with_nowhere_to_write_it_works_and_says_how_to_start_faster(run, tmp_path):
    assert "set NUMBA_CACHE_DIR" in run(tmp_path / "__pycache__")
