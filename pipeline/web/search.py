"""Looking vertices up: the routes `/lookup` and `/cluster`, which the page's search box asks."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from aiohttp import web

from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.pipeline.web.server import json_response

MOST_MEMBERS = 60
MOST_PAIRS = 100


class Search(Protocol):
    """A job's labels. Either method raises UserError if they cannot be had."""

    async def lookup(self, names: Sequence[str]) -> Mapping[str, Mapping[str, Any] | None]:
        """What the labels topic has for each vertex, or None."""

    async def cluster(self, name: str) -> dict[str, Any] | None:
        """`members_of`, and `pairs_in` where the topology has them. None for an unknown vertex."""


def routes(search: Search | None) -> list[web.RouteDef]:
    async def lookup(search: Search, names: list[str]) -> web.Response:
        return json_response(await search.lookup(names))

    async def cluster(search: Search, names: list[str]) -> web.Response:
        found = await search.cluster(names[0])
        return json_response(found or {"error": f"{quoted(names[0])} has no label"}, 200 if found else 404)

    def route(path: str, answer: Callable[[Search, list[str]], Awaitable[web.Response]]) -> web.RouteDef:
        async def handle(request: web.Request) -> web.Response:
            names = request.query.getall("vertex", [])
            if search is None:
                return json_response({"error": "this job keeps no labels; deploy it with --labels"}, 404)
            if not names or not all(names):
                return json_response({"error": f"name a vertex, like {path}?vertex=NAME"}, 400)
            try:
                return await answer(search, names)
            except UserError as error:
                return json_response({"error": str(error)}, 503)

        return web.get(path, handle)

    return [route("/lookup", lookup), route("/cluster", cluster)]


def members_of(name: str, labels: Labels, names_of: Callable[[Ints], list[str]]) -> dict[str, Any] | None:
    """A vertex's label, how many vertices have it, and some of them, with this one first."""
    (key,) = _keys([name])
    for label in labels.labels[labels.keys == key].tolist():
        others = labels.keys[(labels.labels == label) & (labels.keys != key)]
        members = [*names_of(np.array([key])), *sorted(names_of(others[: MOST_MEMBERS - 1]))]
        return {"vertex": members[0], "label": label, "size": 1 + len(others), "members": members}
    return None


def pairs_in(found: Mapping[str, Any], labels: Labels, state: State) -> dict[str, Any]:
    """The pairs that hold these members together, and those from the first of them to other clusters."""
    pairs_of = state.plan.topology.pairs_of
    assert pairs_of is not None
    members = _keys(found["members"])
    table = pairs_of(state.plan.settings, state.sketches, members)
    u, v = (vertex_keys(table[end])[0] for end in "uv")
    cluster = labels.keys[labels.labels == found["label"]]
    inside, own = np.isin(u, cluster) & np.isin(v, cluster), (u == members[0]) | (v == members[0])

    def shown(wanted: Bools) -> dict[str, Any]:
        rows = np.flatnonzero(wanted)
        rows = rows[np.argsort(~own[rows], kind="stable")][:MOST_PAIRS]
        cells = (_cells(column, rows) for column in table.values())
        return {"count": int(wanted.sum()), "rows": list(zip(*cells, strict=True))}

    return {"titles": list(table), "inside": shown(inside), "outside": shown(own & ~inside)}


def _keys(names: Sequence[str]) -> Ints:
    return vertex_keys(Text.of(name.encode(errors="replace").decode() for name in names))[0]


def _cells(column: Column, rows: Ints) -> list[Any]:
    if isinstance(column, np.ndarray):
        return column[rows].tolist()
    text = as_text(column)
    return [text[row] for row in rows]
