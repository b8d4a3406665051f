"""A record's name is its id, or its source and its id joined as Splink joins them: `crm-__-17`."""

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Ints
from cutstream.pipeline.events.columns import Column, missing
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, vertex_keys
from cutstream.pipeline.kernels.compiling import kernel

SEPARATOR = "-__-"

_DASH, _LINE = b"-_"


def spelt(column: Column) -> Text:
    """As text, with whole numbers in their one spelling, so that the ids 1 and 1.0 are the same."""
    import pyarrow as pa

    from cutstream.pipeline.events.arrow import from_arrow

    keys, text = vertex_keys(column)
    numbers = (keys >= 0) & (keys < FIRST_TEXT_KEY)
    if text is not None and not numbers.any():
        return text
    digits = from_arrow(pa.array(keys, mask=~numbers).cast(pa.large_string()), "id")
    assert isinstance(digits, Text)
    return digits if text is None else either(numbers, digits, text)


def either(chosen: Bools, these: Text, others: Text) -> Text:
    """The chosen rows of one column, and the other rows of another."""
    starts = np.where(chosen, these.starts, others.starts + len(these.data))
    ends = np.where(chosen, these.ends, others.ends + len(these.data))
    return Text(np.append(these.data, others.data), starts, ends)


def joined(sources: Text, ids: Text) -> Text:
    """Each record's name. It is just the id where there is no source, and missing where there is no id."""
    data = np.concatenate([sources.data, ids.data, np.frombuffer(SEPARATOR.encode(), np.uint8)])
    separator = np.full(len(ids), len(data) - len(SEPARATOR))
    starts = np.stack([sources.starts, separator, ids.starts + len(sources.data)], axis=1)
    both = ~missing(sources) & ~missing(ids)
    lengths = np.stack([sources.lengths * both, len(SEPARATOR) * both, ids.lengths], axis=1)
    return Text.packed(Text(data, starts.ravel(), (starts + lengths).ravel()).pack(), lengths.sum(axis=1))


def split(names: Text) -> tuple[Text, Text]:
    """Each record's source, which may be missing, and its id."""
    ends = _source_ends(names.data, names.starts, names.ends)
    id_starts = np.where(ends > names.starts, ends + len(SEPARATOR), ends)
    return Text(names.data, names.starts, ends), Text(names.data, id_starts, names.ends)


@kernel
def _source_ends(data: Bytes, starts: Ints, ends: Ints) -> Ints:
    found = starts.copy()
    for row in range(len(starts)):
        for i in range(starts[row] + 1, ends[row] - 4):
            if data[i + 1] == _LINE and data[i] == _DASH and data[i + 2] == _LINE and data[i + 3] == _DASH:
                found[row] = i
                break
    return found
