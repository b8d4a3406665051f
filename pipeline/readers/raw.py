"""What every format's reader takes and gives."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError, unknown
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import Decoded, EventKind, Faults
from cutstream.pipeline.readers.column_notes import column_note
from cutstream.pipeline.readers.format_names import FORMATS
from cutstream.pipeline.windows.timed import untimed

if TYPE_CHECKING:
    import pyarrow as pa

    from cutstream.pipeline.readers.objects.own_keys import OwnKeys

MAX_LINE_BYTES = 16 << 20
PREVIEW_ROWS = 100


@dataclass(frozen=True)
class ReadOptions:
    """What the user has said about the files. All else is detected."""

    columns: ColumnSpec = field(default_factory=ColumnSpec)
    encoding: str | None = None
    decimal_comma: bool = False
    format: str | None = None
    """One of FORMATS, for text."""
    steps: "Callable[[Iterator[RawRows]], Iterator[RawRows]] | None" = None
    """What the rows go through before they are decoded. For its sake they carry `table` and `bound`."""
    step_columns: Collection[str] | None = None
    """The only columns that the steps read, where they are all filters. A reader may leave out others."""
    workers: int = 1
    """How many threads may parse one file."""
    own_keys: "OwnKeys | None" = None
    """Learns which of the caller's objects each vertex name stands for."""
    told: set[str] | None = None
    """For an input of many parts: the choices of columns that need not be reported again."""

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in FORMATS:
            raise unknown("format", self.format, FORMATS)

    def through_steps(self, rows: "Iterator[RawRows]") -> "Iterator[RawRows]":
        return self.steps(some for some in rows if some.count) if self.steps else rows


@dataclass(frozen=True)
class RawRows:
    """Consecutive rows, split into fields but not yet checked."""

    columns: Mapping[str, Column]
    count: int
    faults: Faults
    """The rows that could not even be split."""
    locate: Callable[[int], tuple[str, str]]
    """A row's place and its text."""
    table: "pa.RecordBatch | None" = None
    """Only for steps: every column of these rows, under its own title."""
    bound: Mapping[str, str] = field(default_factory=dict)
    """Each field's title in `table`. It is empty, as `columns` is, if a step has yet to add some field."""

    def decode(self, events: EventKind, ids: Ints) -> Decoded:
        decoded = events.decode(self.columns, ids, self.faults)
        rejects = []
        for reject in decoded.rejects:
            place, text = self.locate(reject.row)
            rejects.append(replace(reject, place=place, text=text))
        if decoded.timeline is not None:
            decoded = replace(decoded, locate=lambda row_id: self.locate(row_id - int(ids[0])))
        return replace(decoded, rejects=rejects)


def is_directed(events: EventKind) -> bool:
    """Whether an undirected edge must be read as two, one each way."""
    return bool(getattr(untimed(events), "directed", False))


def choose_columns(name: str, events: EventKind, preview: Preview, options: ReadOptions) -> dict[str, int]:
    """`bind_columns`, or nothing where that fails but a step may yet add what is missing."""
    try:
        return bind_columns(name, events, preview, options)
    except UserError:
        if options.steps is None:
            raise
        return {}


def bind_columns(name: str, events: EventKind, preview: Preview, options: ReadOptions) -> dict[str, int]:
    """Choose the columns to read, and tell the user the choice, since it may have been a guess."""
    try:
        bound = events.bind(preview, options.columns)
    except UserError as error:
        raise UserError(f"{name}: {error}") from error
    mapped_later = options.steps is not None and options.step_columns is None
    guessed = options.columns == ColumnSpec() and not mapped_later
    level, text = column_note(events, preview, bound, guessed=guessed, used=options.step_columns or ())
    told = set() if options.told is None else options.told
    if text not in told:
        told.add(text)
        notes.log(level, "%s: %s", name, text)
    return bound
