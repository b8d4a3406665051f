"""Drive a job through the real commands, for tests and benchmarks that kill things."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, Self, TypeVar

from cutstream.cli import main
from tools.forking import Forked

PROGRAM = [sys.executable, "-c", "from cutstream.cli import main; main()"]
DEADLINE = 240
"""Seconds after which anything is taken to hang. It is generous, as the machine may be busy."""

T = TypeVar("T")


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str

    def json(self) -> Any:
        assert self.status == 0, self.err
        return json.loads(self.out)


def cutstream(*arguments: object, deadline: int = DEADLINE) -> Finished:
    """Run a command in this process, which saves loading numpy and the kernels each time."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), _alarm(deadline):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ended:
            status = ended.code
    assert isinstance(status, int), f"cutstream {arguments} {status}: {err.getvalue()}"
    return Finished(status, out.getvalue(), err.getvalue())


def eventually(condition: Callable[[], T], deadline: float = DEADLINE, pause: float = 0.1) -> T:
    """Poll until the condition gives something true, and return that."""
    end = time.monotonic() + deadline
    while not (value := condition()):
        assert time.monotonic() < end, f"still waiting after {deadline} s"
        time.sleep(pause)
    return value


def tally(result: Mapping[str, Any]) -> dict[str, Any]:
    """What must be equal between two runs over the same events."""
    return {key: result[key] for key in ("state_digest", "events", "skipped", "rejected")}


def embedded(*arguments: object, deadline: int = DEADLINE) -> dict[str, Any]:
    """The tally of an undisturbed run, with no Kafka in it."""
    return tally(cutstream("run", *arguments, "--json", deadline=deadline).json())


class Process:
    """A command running in the background."""

    def __init__(self, popen: "subprocess.Popen[bytes] | Forked", log: Path) -> None:
        self.popen, self._log = popen, log

    @property
    def output(self) -> str:
        return self._log.read_text()

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def write(self, data: bytes) -> None:
        assert self.popen.stdin
        self.popen.stdin.write(data)
        self.popen.stdin.flush()

    def wait(self) -> int:
        if self.popen.stdin:
            with contextlib.suppress(BrokenPipeError):
                self.popen.stdin.close()
        return self.popen.wait(DEADLINE)

    def kill(self) -> None:
        self.popen.send_signal(signal.SIGKILL)
        self.wait()

    def terminate(self) -> int:
        self.popen.send_signal(signal.SIGTERM)
        return self.wait()

    def children(self) -> list[int]:
        """The process ids of those that it has started: a finalizer's solver."""
        listed = subprocess.run(["pgrep", "-P", str(self.popen.pid)], capture_output=True, check=False)
        return list(map(int, listed.stdout.split()))

    def cpu_seconds(self) -> tuple[float, float]:
        """Its own so far, and its children's. Linux only."""
        return _cpu_seconds(self.popen.pid), sum(map(_cpu_seconds, self.children()))

    def freeze(self) -> None:
        self.popen.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.popen.send_signal(signal.SIGCONT)


class Rig:
    """One job, with a name of its own. On exit, it kills the processes that it started."""

    def __init__(self, address: str, directory: Path, snapshot_interval: float = 5) -> None:
        self.address = address
        self.name = f"job-{uuid.uuid4().hex[:8]}"
        self.processes: list[Process] = []
        self.environment: dict[str, str] = {}
        """Further variables for the commands that run in the background."""
        self.forks_workers = False
        self._directory = directory
        self._snapshot_interval = snapshot_interval

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.kill()

    def topic(self, kind: str) -> str:
        return f"cutstream.{self.name}.{kind}"

    def attempt(self, *arguments: object, deadline: int = DEADLINE) -> Finished:
        return cutstream(*arguments, "--job", self.name, "--kafka", self.address, deadline=deadline)

    def run(self, *arguments: object, deadline: int = DEADLINE) -> Finished:
        finished = self.attempt(*arguments, deadline=deadline)
        assert finished.status == 0, finished.err
        return finished

    def start(self, *arguments: object, program: Sequence[str] | None = None) -> Process:
        command = [*map(str, arguments), "--job", self.name, "--kafka", self.address]
        log = self._directory / f"{self.name}-{len(self.processes)}-{arguments[0]}.log"
        if self.forks_workers and arguments[0] == "worker":
            self.processes.append(Process(Forked(command, log, self.environment), log))
        else:
            with log.open("wb") as file:
                streams = {"stdin": subprocess.PIPE, "stdout": file, "stderr": file}
                popen = subprocess.Popen(
                    [*(program or PROGRAM), *command], env=os.environ | self.environment, **streams
                )
            self.processes.append(Process(popen, log))
        return self.processes[-1]

    def worker(self, *roles: str) -> Process:
        flags = [word for role in roles for word in ("--role", role)]
        return self.start("worker", "--snapshot-interval", self._snapshot_interval, *flags)

    def result(self, deadline: int = DEADLINE) -> dict[str, Any]:
        """The result once all the input so far is counted."""
        return self.run("result", "--wait", "--json", deadline=deadline).json()

    def status(self) -> dict[str, Any]:
        return self.run("status", "--json").json()

    def counted(self) -> int:
        """The events in the latest result."""
        latest = self.attempt("result", "--json")
        return latest.json()["events"] if latest.status == 0 else 0


def _cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def _alarm(seconds: int) -> Iterator[None]:
    def ring(*_: object) -> NoReturn:
        raise SystemExit(f"took over {seconds} s")  # asyncio lets this one through, whatever task it hits.

    previous = signal.signal(signal.SIGALRM, ring)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
