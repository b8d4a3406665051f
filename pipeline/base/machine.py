"""How much memory this process may use."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_GROUPS = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


def usable_memory() -> int:
    """The machine's memory, or less if a container or `ulimit` says so."""
    import resource  # Not on every platform, and only some runs ask.

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min(limit for limit in (physical, *limits, *_group_limits()) if limit > 0)


def _group_limits() -> Iterator[int]:
    """Those of the process's control group and of each one above it, in either version of the interface."""
    lines = _GROUPS.read_text().splitlines() if _GROUPS.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        root, name = (_MOUNT / "memory", "memory.limit_in_bytes") if controllers else (_MOUNT, "memory.max")
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # A container sees only some, and "max" is none.
                yield int((root / folder / name).read_text())
