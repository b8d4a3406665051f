"""Cuts and clusterings of streams too large to store, within a memory budget, with honest bounds.

    >>> import cutstream
    >>> cutstream.run("dicut", [("ann", "shop"), ("bob", "shop"), ("shop", "bob")]).estimate
    2

The names exported here and in `cutstream.extend` are the public interface, and stay in every release.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cutstream._count_min import CountMin
    from cutstream._flow import Flow
    from cutstream._job import Job
    from cutstream._producer import Producer
    from cutstream._result import Result
    from cutstream._run import run, run_async
    from cutstream._state import State
    from cutstream.pipeline.base.errors import UserError

__all__ = ["CountMin", "Flow", "Job", "Producer", "Result", "State", "UserError", "run", "run_async"]

# Each is imported when it is first used, so that the command's help does not wait for numpy.
_HOMES = {
    "CountMin": "_count_min",
    "Flow": "_flow",
    "Job": "_job",
    "Producer": "_producer",
    "Result": "_result",
    "State": "_state",
    "UserError": "pipeline.base.errors",
    "run": "_run",
    "run_async": "_run",
}

# An installation has pipeline/, operators/ and topologies/ inside this package. A clone has them beside it.
if not Path(__file__).with_name("pipeline").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return __all__
