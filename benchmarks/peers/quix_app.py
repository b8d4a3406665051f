"""Quix Streams, whose JSON deserializer is orjson."""

import os
import sys
import uuid
from collections import Counter

from quixstreams import Application


def main(address: str, topic: str, count: int) -> None:
    app = Application(
        address, consumer_group=uuid.uuid4().hex, auto_offset_reset="earliest", loglevel="ERROR"
    )
    outgoing, incoming = Counter(), Counter()
    left = count

    def count_degrees(edge: dict) -> None:
        nonlocal left
        outgoing[edge["payer"]] += 1
        incoming[edge["payee"]] += 1
        left -= 1
        if not left:
            print(outgoing.total() + incoming.total(), flush=True)
            os._exit(0)

    app.dataframe(app.topic(topic, value_deserializer="json")).update(count_degrees)
    app.run()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
