"""All that the dashboard knows of a job. A runtime writes to it, and the page reads it."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from math import inf
from typing import Any

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.state import State
from cutstream.pipeline.output.plots import picture_of
from cutstream.pipeline.web.diagram import diagram
from cutstream.pipeline.web.search import Search

HISTORY = 600
REJECTS = 20
RATE_SECONDS = 15
WATCHED_SECONDS = 10

_POINT_FIELDS = ("estimate", "lower", "upper", "total", "final")
_REJECT_LETTERS = 300


class Rate:
    """How fast a count has lately grown."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, int]] = deque()

    def read(self, count: int, now: float) -> float | None:
        readings = self._readings
        readings.append((now, count))
        while len(readings) > 2 and readings[1][0] <= now - RATE_SECONDS:
            readings.popleft()
        then, before = readings[0]
        return max(count - before, 0) / (now - then) if now > then else None


class DashboardState:
    """Safe across threads. Its size is bounded, however long the job runs."""

    def __init__(self, name: str, plan: Plan, partitions: int, search: Search | None = None) -> None:
        topology, self.search = plan.topology, search
        self._about = {
            "name": name,
            "topology": topology.name,
            "title": topology.title,
            "description": topology.description,
            "part_of_total": topology.part_of_total,
            "memory": plan.settings.memory,
            "partitions": partitions,
            "operators": diagram(plan.graph),
            "searchable": search is not None,
        }
        self.result: Mapping[str, Any] | None = None
        """The latest, as `--json` prints it, or with only `error` in place of the answer."""
        self._warnings: Sequence[str] = ()
        self._result_time: float | None = None
        self._history: dict[float, dict[str, Any]] = {}
        self._rejects: deque[dict[str, Any]] = deque(maxlen=REJECTS)
        self._rates: dict[str, Rate] = {}
        self._flows: dict[str, dict[str, Any]] = {}
        self._picture: dict[str, Any] | None = None
        self._viewed_at = -inf
        self._lock = threading.Lock()

    @property
    def watched(self) -> bool:
        """Whether a page is open, so that a picture is worth its cost."""
        return time.monotonic() - self._viewed_at < WATCHED_SECONDS

    def warn(self, warnings: Sequence[str]) -> None:
        """Say what is amiss now, in place of what was before."""
        self._warnings = warnings

    def set_result(self, result: Mapping[str, Any], when: float) -> None:
        with self._lock:
            self.result, self._result_time = result, when

    def add_point(self, result: Mapping[str, Any], when: float) -> None:
        """A window stands at its end, in place of earlier results for it. Other results stand at `when`."""
        if "window_end" in result and not (result["events"] or result["final"]):
            return  # If it stays empty it is never closed, and its point would stay open for ever.
        with self._lock:
            place = result.get("window_end", when)
            self._history[place] = {"time": place, **{key: result.get(key) for key in _POINT_FIELDS}}
            if len(self._history) > HISTORY:
                del self._history[min(self._history)]

    def add_reject(self, place: str, reason: str, text: str, when: float) -> None:
        texts = {"place": place, "reason": reason, "text": text}
        with self._lock:
            self._rejects.appendleft({"time": when} | {key: _cut(value) for key, value in texts.items()})

    def set_flow(self, stage: str, passed: int, unit: str, *, lag: int | None = None, note: str = "") -> None:
        """How many `unit` the input, router, worker or finalizer has passed on so far, and has waiting."""
        with self._lock:
            rate = self._rates.setdefault(stage, Rate()).read(passed, time.monotonic())
            self._flows[stage] = {"rate": rate, "unit": unit, "lag": lag, "note": note}

    def set_picture(self, state: State, answer: Answer) -> None:
        self._picture = {
            "time": time.time(),
            "events": state.rows.events,
            "panels": [{"kind": type(panel).__name__, **asdict(panel)} for panel in picture_of(answer)],
            "sketch_bytes": {
                name: sum(array.nbytes for array in sketch.dump().values())
                for name, sketch in state.sketches.items()
            },
        }

    def view(self) -> dict[str, Any]:
        """What the page draws."""
        self._viewed_at = time.monotonic()
        with self._lock:
            return {
                **self._about,
                "now": time.time(),
                "result": self.result,
                "result_time": self._result_time,
                "history": [self._history[place] for place in sorted(self._history)],
                "flows": dict(self._flows),
                "rejects": list(self._rejects),
                "picture": self._picture,
                "warnings": self._warnings,
            }


def _cut(text: str) -> str:
    """Short, and without the lone surrogates that JSON cannot carry."""
    text = text if len(text) <= _REJECT_LETTERS else text[:_REJECT_LETTERS] + "…"
    return text.encode(errors="backslashreplace").decode()
