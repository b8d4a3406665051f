"""A Faust app that adds each order's customer entity, from the labels topic of a job of topology `entities`.

    python examples/faust_entities.py worker

docs/entities-tutorial.md sets the job up.
"""

import asyncio
import json
import os

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition

KAFKA = os.environ.get("CUTSTREAM_KAFKA", "127.0.0.1:9092")
JOB = os.environ.get("ENTITIES_JOB", "customers")
ORDERS = os.environ.get("ORDERS_TOPIC", "orders")

app = faust.App(f"{ORDERS}-by-entity", broker=f"kafka://{KAFKA}", web_enabled=False)
orders = app.topic(ORDERS, value_serializer="json")
joined = app.topic(f"{ORDERS}-by-entity", key_serializer="raw", value_serializer="json", partitions=1)

entity_of: dict[str, int] = {}
caught_up = asyncio.Event()


@app.task
async def follow_labels():
    labels = TopicPartition(f"cutstream.{JOB}.labels", 0)
    settings = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
    async with AIOKafkaConsumer(bootstrap_servers=KAFKA, **settings) as consumer:
        consumer.assign([labels])
        end = (await consumer.end_offsets([labels]))[labels]
        while not app.should_stop:
            for message in (await consumer.getmany(timeout_ms=1000)).get(labels, ()):
                if message.value is None:
                    entity_of.pop(message.key.decode(), None)
                else:
                    entity_of[message.key.decode()] = json.loads(message.value)["label"]
            if await consumer.position(labels) >= end:
                caught_up.set()


@app.agent(orders)
async def join(stream):
    await joined.maybe_declare()
    await caught_up.wait()
    async for order in stream:
        entity = entity_of.get(f"{order['system']}-__-{order['customer']}")
        await joined.send(key=None if entity is None else str(entity), value=order | {"entity": entity})


if __name__ == "__main__":
    app.main()
