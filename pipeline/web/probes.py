"""A worker's routes: health, readiness and Prometheus metrics."""

from collections.abc import Callable, Iterator

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.exposition import choose_encoder
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from cutstream.pipeline.kafka.stages.finalizer import Finalizer
from cutstream.pipeline.kafka.stages.vitals import Meter, Vitals

_Family = type[CounterMetricFamily] | type[GaugeMetricFamily]


def _partitions(meter: Meter) -> int:
    membership = meter.stage.membership
    return len(membership.assigned or ()) if membership else 0


def _lag(meter: Meter) -> int:
    membership = meter.stage.membership
    return membership.lag() if membership else 0


_BY_ROLE: list[tuple[_Family, str, str, Callable[[Meter], float]]] = [
    (CounterMetricFamily, "messages", "Kafka messages that this role has handled.", lambda m: m.messages),
    (CounterMetricFamily, "busy_seconds", "Time spent on them and on snapshots.", lambda m: m.busy_seconds),
    (GaugeMetricFamily, "partitions", "Partitions that this role holds.", _partitions),
    (GaugeMetricFamily, "lag_messages", "Messages in those partitions that it has yet to read.", _lag),
]
_OF_RESULT = ("estimate", "lower", "upper", "total", "events", "skipped", "rejected", "state_bytes")


class _Metrics(Collector):
    """Read when they are asked for, so a worker that nobody scrapes pays nothing."""

    def __init__(self, job: str, vitals: Vitals) -> None:
        self._job = job
        self._vitals = vitals

    def collect(self) -> Iterator[Metric]:
        yield self._gauge("ready", "1 if /ready answers 200.", not self._vitals.why_not_ready())
        for family, name, meaning, read in _BY_ROLE:
            # Prometheus keeps the label `job` for itself.
            metric = family(f"cutstream_{name}", meaning, labels=["job_name", "role"])
            for meter in self._vitals.meters:
                metric.add_metric([self._job, meter.stage.role.value], read(meter))
            yield metric
        for meter in self._vitals.meters:
            # A finalizer that now stands by would contradict the one that took over.
            if isinstance(meter.stage, Finalizer) and meter.stage.latest and _partitions(meter):
                fields = meter.stage.latest.fields
                for name in filter(fields.__contains__, _OF_RESULT):
                    yield self._gauge(
                        f"result_{name}", f"The field {name} of the latest result.", fields[name]
                    )

    def _gauge(self, name: str, meaning: str, value: float) -> Metric:
        gauge = GaugeMetricFamily(f"cutstream_{name}", meaning, labels=["job_name"])
        gauge.add_metric([self._job], value)
        return gauge


def routes(job: str, vitals: Vitals) -> list[web.RouteDef]:
    registry = CollectorRegistry()
    registry.register(_Metrics(job, vitals))
    ProcessCollector(registry=registry)

    async def health(_: web.Request) -> web.Response:
        """A worker that cannot go on exits, and a restart would not end an outage. To answer is enough."""
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        reason = vitals.why_not_ready()
        return web.Response(text=f"{reason or 'ok'}\n", status=503 if reason else 200)

    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(registry), headers={"Content-Type": content_type})

    return [web.get("/health", health), web.get("/ready", ready), web.get("/metrics", metrics)]
