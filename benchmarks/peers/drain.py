"""aiokafka, only fetching. It decodes nothing, and prints what the degrees would add up to."""

import asyncio
import gc
import sys

from aiokafka import AIOKafkaConsumer


async def main(address: str, topic: str, count: int) -> None:
    gc.disable()  # Records form no cycles, and the collector would look at each of them.
    async with AIOKafkaConsumer(topic, bootstrap_servers=address, auto_offset_reset="earliest") as consumer:
        seen = 0
        while seen < count:
            polled = await consumer.getmany(timeout_ms=200, max_records=min(10_000, count - seen))
            seen += sum(map(len, polled.values()))
        print(2 * seen)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], sys.argv[2], int(sys.argv[3])))
