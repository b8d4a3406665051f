"""What windows add to the topics: a line of JSON ahead of each snapshot's content, and watermarks."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple, Self

from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.windows.progress import WindowProgress
from cutstream.pipeline.windows.spec import Windows

_WHAT = "a snapshot of windows"


class Watermark(NamedTuple):
    """The finalizer's word to the partitions. Both times only rise, so a repeated or stale one is harmless.

    It travels in the routed topic, so that whoever reads that again obeys it at the same place.
    """

    closed: int
    reported: int

    def to_bytes(self) -> bytes:
        return documents.dump(self._asdict())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with documents.reading("a watermark", data) as fields:
            return cls(int(fields["closed"]), int(fields["reported"]))


def dump(progress: WindowProgress, panes: Mapping[int, bytes]) -> bytes:
    """The content of a base. That of a delta has no panes, and goes on with its rows."""
    sizes = [(pane, len(data)) for pane, data in panes.items()]
    return b"".join([documents.dump({**progress.to_dict(), "panes": sizes}), b"\n", *panes.values()])


def read_progress(windows: Windows, content: bytes) -> WindowProgress:
    with documents.reading(_WHAT, _header(content)) as fields:
        return WindowProgress.from_dict(windows, fields)


def read_panes(content: bytes) -> dict[int, bytes]:
    header = _header(content)
    with documents.reading(_WHAT, header) as fields:
        sizes = dict(fields["panes"])
        starts = accumulate(sizes.values(), initial=len(header))
        return {pane: content[at : at + sizes[pane]] for pane, at in zip(sizes, starts, strict=False)}


def _header(content: bytes) -> bytes:
    return content[: content.find(b"\n") + 1]
