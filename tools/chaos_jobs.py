"""The jobs that the chaos benchmark breaks: what each is sent, and what it must end with."""

import csv
import json
import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from tools.label_topic import compacted, label_messages
from tools.plain_client import edge_messages
from tools.rig import Rig, cutstream, embedded, tally


class Plain:
    """Its states are small enough for both deltas and bases to come often."""

    settings: Sequence[str] = ("dicut", "--method", "snapshot", "--memory", "1MiB")
    deploy_flags: Sequence[str] = ()
    is_fed = True
    """Whether it also gets files and a pipe."""

    def messages(self, count: int, round_: int) -> list[bytes]:
        return edge_messages(count, first=round_ * count)

    def bad_messages(self) -> list[bytes]:
        return [b"junk", b'{"u": 1}', b'{"u": 1, "v": 2, "w": "heavy"}']

    def disturbed(self, job: Rig, directory: Path) -> dict[str, Any]:
        return tally(job.result())

    def undisturbed(self, files: Sequence[Path]) -> dict[str, Any]:
        return embedded(*self.settings, *files, "--rejects", os.devnull)


class Windowed(Plain):
    """A round is ten minutes of event time. The grace is longer than any outage, so nothing is late."""

    settings = (*Plain.settings, "--window", "30m", "--every", "10m", "--grace", "20m")
    is_fed = False

    def messages(self, count: int, round_: int) -> list[bytes]:
        first = 1_700_000_000 + 600 * round_
        return [
            b'{"u":%d,"v":%d,"time":%d}' % (n % 1009, 500 + n % 997, first + 600 * n // count)
            for n in range(count)
        ]

    def bad_messages(self) -> list[bytes]:
        return [b"junk", *[b'{"u": 1, "v": 2, "time": "2999-01-01"}'] * 3]

    def disturbed(self, job: Rig, directory: Path) -> dict[str, Any]:
        return self._tally(job.run("result", "--wait", "--json").out)

    def undisturbed(self, files: Sequence[Path]) -> dict[str, Any]:
        return self._tally(cutstream("run", *self.settings, *files, "--json", "--rejects", os.devnull).out)

    def _tally(self, lines: str) -> dict[str, Any]:
        windows = [window for window in map(json.loads, lines.splitlines()) if window["events"]]
        fields = ("window_end", "state_digest", "events", "skipped", "late")
        return {"windows": [[window[field] for field in fields] for window in windows]}


class Labelled(Plain):
    """Groups of four records. Each is first two pairs, which the next round joins."""

    settings = ("entities", "--memory", "256MiB")
    # Compaction would remove the earlier labels, against which each `previous` is checked.
    deploy_flags = ("--labels", "--topic-config", "labels:min.compaction.lag.ms=86400000")
    is_fed = False

    def messages(self, count: int, round_: int) -> list[bytes]:
        halves = [(0, 1), (2, 3)]
        bridges = [pair for pair in combinations(range(4), 2) if pair not in halves]
        return [
            b'{"u":"r%d-%d-%d","v":"r%d-%d-%d","w":0.99}' % (begun, group, u, begun, group, v)
            for begun, pairs in ((round_, halves), (round_ - 1, bridges))
            for group in range(count // 60)
            for u, v in pairs
        ]

    def disturbed(self, job: Rig, directory: Path) -> dict[str, Any]:
        result, messages, held = job.result(), label_messages(job), {}
        broken = 0
        for name, value in messages:
            broken += not value["previous"] == held.get(name) != value["label"]
            held[name] = value["label"]
        job.run("result", "--out", directory / "found.csv")
        is_solution = compacted(messages) == _read_labels(directory / "found.csv")
        return tally(result) | {
            "groups": _groups(held),
            "broken_histories": broken,
            "is_solution": is_solution,
        }

    def undisturbed(self, files: Sequence[Path]) -> dict[str, Any]:
        out = files[0].with_name("expected.csv")
        result = embedded(*self.settings, *files, "--out", out, "--rejects", os.devnull)
        return result | {"groups": _groups(_read_labels(out)), "broken_histories": 0, "is_solution": True}


JOBS = {"plain": Plain, "windows": Windowed, "labels": Labelled}


def _read_labels(path: Path) -> dict[str, int]:
    with path.open() as file:
        return {row["vertex"]: int(row["label"]) for row in csv.DictReader(file)}


def _groups(labels: dict[str, int]) -> list[str]:
    """For each name in order, the first that has its label."""
    first: dict[int, str] = {}
    return [first.setdefault(labels[name], name) for name in sorted(labels)]
