"""Random and damaged input for the kernels that read a topic, compiled with bounds checks on.

    python -m benchmarks.fuzz_messages --seconds 20

A read out of range raises IndexError, and a crash ends the process. Some messages are read alone as well, in
a buffer of just their size, since elsewhere a read past a message's end would land in the next one.
"""

import contextlib
import random
import struct
from collections.abc import Callable

from aiokafka import TopicPartition
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

from benchmarks.fuzzing import main
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kafka.client.internals.unpacking import unpack
from cutstream.pipeline.kafka.client.record_columns import RecordColumns
from cutstream.pipeline.readers.messages.avro import AvroSchema
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.keys import plain_keys
from cutstream.pipeline.readers.messages.scalars import decimals
from cutstream.pipeline.readers.messages.values import Messages, text_of
from tools.messages import AVRO_PATHS, JSON_PATHS, damaged, random_avro, random_json

_ALONE = 20


def read(open_: Callable[[Text], Messages], messages: list[bytes], paths: tuple[str, ...]) -> int:
    """Alone or among others, a message must give the same."""

    def outcomes(some: list[bytes]) -> list[list[str] | None]:
        faults = Faults()
        found = open_(text_of(some)).values([*paths, "x"], ["x"], faults)
        columns = [as_text(found[path].column).to_list() for path in paths]
        return [None if row in faults.reasons else [of[row] for of in columns] for row in range(len(some))]

    for message, outcome in zip(messages[:_ALONE], outcomes(messages), strict=False):
        assert outcomes([message]) == [outcome], message
    return len(messages)


def fuzz_json(dice: random.Random) -> int:
    messages = [random_json(dice, dice.choice([0.05, 0.3, 0.7])) for _ in range(300)]
    read(plain_keys, messages, ("", "u"))
    return read(lambda texts: JsonMessages(texts, points=True, examples=[]), messages, JSON_PATHS)


def fuzz_avro(dice: random.Random) -> int:
    text, records = random_avro(dice, 200, 0.6)
    schema, together = AvroSchema([text]), text_of(records)
    schema.split(together.data, dice.randrange(400))
    decimals(together, dice.randrange(30))
    return read(schema.messages, records, AVRO_PATHS)


def fuzz_batches(dice: random.Random) -> int:
    """The checksum is made after the damage, or nothing would get past it."""
    log = []
    for base in range(0, dice.choice([1, 60]) * 4, 4):
        builder = DefaultRecordBatchBuilder(2, 0, False, -1, 0, 0, 1 << 20)
        for step in range(dice.randrange(1, 4)):
            builder.append(step, 5, dice.randbytes(3), dice.randbytes(dice.randrange(40)), [("id", b"1")])
        data = bytearray(damaged(dice, bytes(builder.build()), 0.03).ljust(21))
        struct.pack_into(">qi", data, 0, base, len(data) - 12)
        struct.pack_into(">I", data, 17, calc_crc32c(memoryview(data)[21:]))
        log.append(data)
    with contextlib.suppress(UserError):
        records, _ = unpack(TopicPartition("t", 0), damaged(dice, b"".join(log), 0.1), 0, (), whole=True)
        columns = RecordColumns.of(records, 0)
        for text in (columns.values, columns.keys, columns.header(b"id")):
            text.pack()
    return len(log)


if __name__ == "__main__":
    main(__doc__, {"JSON": fuzz_json, "Avro": fuzz_avro, "Kafka's record batches": fuzz_batches})
