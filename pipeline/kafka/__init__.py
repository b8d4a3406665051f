"""The Kafka runtime. docs/kafka-internals.md explains how it counts each event exactly once."""
