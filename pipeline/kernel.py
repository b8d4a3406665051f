"""How kernels are compiled: without the GIL, and once per installation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from pipeline.notes import notes

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a loop over arrays.

    Fast-math stays off, because states must be the same bits on every machine. The cache watches only the
    kernel's own file: after editing a kernel that other files call, run `make clean`.
    """
    return cast(F, numba.njit(nogil=True, cache=True, error_model="numpy")(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            notes.info("compiling kernels; later runs will reuse them")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileNotice())
