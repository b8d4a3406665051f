"""A real Apache Kafka on this machine, for trying things out, tests and benchmarks."""

from tools.broker.cluster import Broker, Cluster, free_port
from tools.broker.java import java_command, missing_tools

__all__ = ["Broker", "Cluster", "free_port", "java_command", "missing_tools"]
