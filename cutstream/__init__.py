"""Cuts and clusterings of streams too large to store, within a memory budget, with honest bounds.

    >>> import cutstream
    >>> cutstream.run("dicut", [("ann", "shop"), ("bob", "shop"), ("shop", "bob")]).estimate
    2

The names exported here and in `cutstream.extend` are the public interface, and stay in every release.
"""

from cutstream._count_min import CountMin
from cutstream._producer import Producer
from cutstream._result import Result
from cutstream._run import run, run_async
from cutstream._state import State
from pipeline.errors import UserError

__all__ = ["CountMin", "Producer", "Result", "State", "UserError", "run", "run_async"]
