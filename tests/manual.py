"""Runs the examples in the README and the docs, a page at a time, in the current folder."""

import contextlib
import doctest
import io
import re
import shlex
import subprocess
from pathlib import Path

from tools.rig import PROGRAM, cutstream

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^```(sh|console|pycon|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^(.*<<(\w+)\n[\s\S]*?^\2$|.+)", re.MULTILINE)
_SERVES = re.compile(r"cutstream (worker|dashboard|demo --live|result .*--follow)")
# Setting up is what has brought the tests this far.
_SETS_UP = ("make ", "pip ", "source ", ". ")


def blocks(page):
    return _BLOCK.findall(page.read_text())


def needs_kafka(page):
    return any("--job" in text for _, text in blocks(page))


def run_page(page):
    """Raise AssertionError at the first example that fails. Servers run until the page ends."""
    names = {"__name__": "__main__"}
    with contextlib.ExitStack() as servers:
        for language, text in blocks(page):
            if language == "pycon":
                _run_session(text, names, page)
            elif language == "python":
                exec(compile(text, str(page), "exec"), names)
            elif language == "console":
                for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                    assert _run_command(command, servers) == shown
            else:
                for command, _ in _COMMAND.findall(text.replace("\\\n", "")):
                    _run_command(command, servers)


def _run_session(text, names, page):
    test, report = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0), io.StringIO()
    assert not doctest.DocTestRunner().run(test, out=report.write, clear_globs=False).failed, (
        report.getvalue()
    )
    names.update(test.globs)


def _run_command(command, servers):
    """Returns what it printed. Simple cutstream commands run in this process, which is much quicker."""
    words = shlex.split(command, comments=True)
    if not words or command.startswith(_SETS_UP):
        return ""
    if _SERVES.match(command):
        process = servers.enter_context(subprocess.Popen([*PROGRAM, *(w for w in words[1:] if w != "&")]))
        servers.callback(_stop, process, command)
        return ""
    if words[0] != "cutstream" or {"|", "<"} & set(words):
        script = f'cutstream() {{ {shlex.join(PROGRAM)} "$@"; }}\n{command}'
        return subprocess.run(["bash", "-c", script], check=True, stdout=subprocess.PIPE, text=True).stdout
    redirected = words[-2:-1] == [">"]
    finished = cutstream(*words[1 : -2 if redirected else None])
    assert finished.status == 0, f"{command}: {finished.err}"
    if redirected:
        Path(words[-1]).write_text(finished.out)
    return "" if redirected else finished.out


def _stop(process, command):
    status = process.poll()
    process.kill()
    assert not status, f"{command} ended with status {status}"
