"""A plain Faust agent, on raw bytes and orjson, which is faster than Faust's models."""

import os
import sys
import tempfile
import uuid
from collections import Counter

import faust
import orjson


def main(address: str, topic: str, count: int, directory: str) -> None:
    app = faust.App(uuid.uuid4().hex, broker=f"kafka://{address}", web_enabled=False, datadir=directory)
    outgoing, incoming = Counter(), Counter()

    @app.agent(app.topic(topic, value_serializer="raw"))
    async def count_degrees(messages: faust.StreamT) -> None:
        left = count
        async for message in messages:
            edge = orjson.loads(message)
            outgoing[edge["payer"]] += 1
            incoming[edge["payee"]] += 1
            left -= 1
            if not left:
                print(f"\n{outgoing.total() + incoming.total()}", flush=True)  # Faust draws a spinner.
                os._exit(0)

    faust.Worker(app, loglevel="error", quiet=True, redirect_stdouts=False).execute_from_commandline()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), tempfile.gettempdir())
