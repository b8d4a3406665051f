"""How kernels are compiled: without the GIL, and once per installation."""

import contextlib
import importlib
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cutstream.pipeline.base.notes import notes

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a loop over arrays.

    Fast-math stays off, because states must be the same bits on every machine. The cache watches only the
    kernel's own file: after editing a kernel that other files call, run `make clean`.
    """
    return _compiled(function)


def inlined_kernel(function: F) -> F:
    """A small kernel that is copied into its callers, as a call counts references to the arrays it takes."""
    return _compiled(function, inline="always")


def _compiled(function: F, **options: str) -> F:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # Neither the installation nor the user's cache folder can be written.
        _NOTICE.outlook = "to keep them for later runs, set NUMBA_CACHE_DIR to a folder that can be written"
    return cast(F, compiled)


def _skip_blas() -> None:
    """numba imports SciPy's BLAS before it loads any kernel, which is a quarter of our start-up.

    It only wants to know whether `np.correlate` may use it, and does without if the import fails.
    """
    name = "scipy.linalg.cython_blas"
    if name not in sys.modules:
        sys.modules[name] = None  # type: ignore[assignment]
        try:
            with contextlib.suppress(ImportError):
                importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[name]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False
    outlook = "later runs will reuse them"

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            notes.info("compiling kernels; %s", self.outlook)

    def on_end(self, _: object) -> None:
        pass


_NOTICE = _CompileNotice()

_skip_blas()
event.register("numba:compile", _NOTICE)
