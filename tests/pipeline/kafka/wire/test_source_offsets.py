import random
from dataclasses import replace

import numpy as np
import pytest

from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from cutstream.pipeline.kafka.wire.source_offsets import LostMessagesError, SourceOffsets

FILE = "f" * 32 + ".0"


def rows(name, start, end, offset=None):
    carrier = None if offset is None else OffsetRange("input/0", offset, offset + 1)
    ids = np.arange(start, end)
    return RoutedBatch(OffsetRange(name, start, end), Batch({"id": ids}), ids[:0], ids[:0], carrier)


def test_a_gap_in_a_topic_is_an_error():
    offsets = SourceOffsets()
    offsets.admit(rows("events/0", 0, 10))

    with pytest.raises(LostMessagesError, match="positions 10 to 19 of events/0"):
        offsets.admit(rows("events/0", 20, 30))


def test_a_fed_file_may_have_gaps_only_after_an_accepted_loss():
    late = rows(FILE, 20, 30, offset=2)
    with pytest.raises(LostMessagesError):
        SourceOffsets(positions={"input/0": 2}).admit(late)

    offsets = SourceOffsets()
    offsets.admit(replace(rows("input/0", 0, 2), lost=True))

    assert offsets.admit(late)[0] is late
    assert offsets.lost == {"input/0": 2}


@pytest.mark.parametrize("seed", range(5))
def test_another_programs_rows_count_once_however_it_numbers_and_orders_them(seed):
    chance, offsets, sent, counted = random.Random(seed), SourceOffsets(), set(), []
    for offset in range(40):
        start = chance.randint(1, 200)
        end = start + chance.randint(0, 20)
        sent |= set(range(start, end))
        for _ in range(2):  # The router starts over.
            counted += [n for part in offsets.admit(rows("java", start, end, offset)) for n in part.batch.ids]
        offsets = SourceOffsets.from_dict(offsets.to_dict())

    assert sorted(counted) == sorted(sent)
