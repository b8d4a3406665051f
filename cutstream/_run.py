"""One call that runs a topology on the embedded runtime."""

import asyncio
import inspect
from typing import Any

from cutstream._arguments import resolve_topology
from cutstream._blocking import run_aside
from cutstream._flow import Flow
from cutstream._result import Result
from cutstream.pipeline.core.topology import Topology

_OF_THE_RUN = inspect.signature(Flow.results).parameters.keys() - {"self", "data"}


async def run_async(topology: str | Topology, data: Any, **keywords: Any) -> Result:
    """`run`, for a running event loop, which it does not block."""
    topology = await asyncio.to_thread(resolve_topology, topology)
    own = {option.name for option in topology.options}  # They come first, whatever their names.
    running = {name: keywords.pop(name) for name in keywords.keys() & _OF_THE_RUN - own}
    condition = None if "where" in own else keywords.pop("where", None)
    flow = Flow() if condition is None else Flow().where(condition)
    flow = await asyncio.to_thread(flow.into, topology, **keywords)
    return await flow.run_async(data, **running)


def run(topology: str | Topology, data: Any, **keywords: Any) -> Result:
    """Run a topology on some data, as `cutstream run` does.

    It is short for `Flow().into(topology, …).run(data, …)`, and takes the keywords of `Flow.into` and of
    `Flow.results`, and `where`. It works inside a notebook's running loop, and Ctrl-C stops it.

    >>> cutstream.run("maxcut", [(1, 2), (2, 3), (3, 1)], memory="1MiB").estimate
    2
    """
    return run_aside(run_async(topology, data, **keywords))
