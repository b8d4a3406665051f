"""What the snapshots of a job with windows hold in place of a state: a line of JSON, then packed panes."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.windows.progress import WindowProgress
from cutstream.pipeline.windows.spec import Windows

_WHAT = "a snapshot of windows"


def dump(account: WindowProgress, panes: Mapping[int, bytes]) -> bytes:
    sizes = [(pane, len(data)) for pane, data in panes.items()]
    return b"".join([documents.dump({**account.to_dict(), "panes": sizes}), b"\n", *panes.values()])


def read_account(windows: Windows, data: bytes) -> WindowProgress:
    with documents.reading(_WHAT, _header(data)) as fields:
        return WindowProgress.from_dict(windows, fields)


def read_panes(data: bytes) -> dict[int, bytes]:
    header = _header(data)
    with documents.reading(_WHAT, header) as fields:
        sizes = dict(fields["panes"])
        starts = accumulate(sizes.values(), initial=len(header))
        return {pane: data[start : start + sizes[pane]] for pane, start in zip(sizes, starts, strict=False)}


def combined_account(windows: Windows, stored: Sequence[bytes]) -> WindowProgress:
    return WindowProgress.combined([read_account(windows, data) for data in stored])


class AllPanes:
    """A snapshot of each partition, as windows."""

    def __init__(self, windows: Windows, stored: Sequence[bytes]) -> None:
        self.account = combined_account(windows, stored)
        self._partitions = [read_panes(data) for data in stored]

    def states(self, end: int) -> list[bytes]:
        """The packed states that merge into the window with this end."""
        panes = self.account.windows.panes_before(end)
        return [held[pane] for held in self._partitions for pane in panes if pane in held]


def _header(data: bytes) -> bytes:
    return data[: data.find(b"\n") + 1]
