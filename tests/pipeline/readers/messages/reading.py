"""Read messages into plain tuples."""

import numpy as np

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.readers.messages.decoding import MessageReader
from cutstream.pipeline.readers.messages.framing import Schemas
from cutstream.pipeline.readers.messages.registry import Registry
from cutstream.pipeline.readers.messages.rows import message_paths
from cutstream.pipeline.readers.messages.values import text_of

EDGES = Edges(Settings("test", deletes=True), directed=True)


def rows_of(values, columns=None, *, keys=None, registry=None, events=EDGES, **options):
    schemas = registry and Schemas(Registry(registry.url))
    reader = MessageReader(message_paths(events, ColumnSpec.parse(columns)), schemas=schemas, **options)
    return reader.read(text_of(values), None if keys is None else text_of(keys))


def edges_of(values, columns=None, **options):
    """Each event as (tail's name, head's name, signed weight), and each rejected message's reason."""
    rows, origins = rows_of(values, columns, **options)
    decoded = rows.decode(EDGES, origins.astype(np.int64))
    batch = decoded.batch
    ends = [
        [str(key) if key < 10**18 else batch.names[end][row] for row, key in enumerate(batch[end])]
        for end in "uv"
    ]
    edges = list(zip(*ends, (batch["w"] * batch["op"] / 10**6).tolist(), strict=True))
    return edges, {reject.id: reject.reason for reject in decoded.rejects}
