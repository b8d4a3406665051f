"""What a worker process knows of its own condition, for its probes and metrics."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.stages.stage import Stage

SILENCE_SECONDS = 15
"""A worker reads its job's record every few seconds. After this long without, Kafka counts as away."""


@dataclass
class Meter:
    """The work of one role."""

    stage: Stage
    messages: int = 0
    busy_seconds: float = 0.0

    async def handle(self, deliveries: Sequence[Delivery]) -> None:
        """`Stage.handle`, counted and timed."""
        began = time.monotonic()
        await self.stage.handle(deliveries)
        self.messages += sum(delivery.end - delivery.start for delivery in deliveries)
        self.busy_seconds += time.monotonic() - began


class Vitals:
    def __init__(self) -> None:
        self.meters: list[Meter] = []
        self.leaving = False
        self.halted: str | None = None
        """Why the job has stopped, as its record says."""
        self.failure: str | None = None
        """Why this worker has."""
        self._heard_at = -inf

    def meter(self, stage: Stage) -> Meter:
        self.meters.append(Meter(stage))
        return self.meters[-1]

    @property
    def trouble(self) -> str | None:
        return next(filter(None, (meter.stage.hindrance for meter in self.meters)), None)

    def heard_from_kafka(self, halted: str | None = None) -> None:
        self._heard_at, self.halted = time.monotonic(), halted

    def why_not_ready(self) -> str | None:
        if reason := self.failure or self.halted:
            return f"stopped: {reason}"
        return self.why_not_serving()

    def why_not_serving(self) -> str | None:
        """Serving is being in each role's group, with every partition restored. Standing by counts."""
        if self.leaving:
            return "leaving"
        if not self.meters or self._heard_at == -inf:
            return "starting"
        if time.monotonic() - self._heard_at > SILENCE_SECONDS:
            return "Kafka does not answer"
        if self.trouble:
            return self.trouble
        for meter in self.meters:
            membership = meter.stage.membership
            if membership is None or membership.assigned is None:
                return f"the {meter.stage.role} is joining its group"
            if membership.waiting:
                return f"the {meter.stage.role} is taking over partitions"
        return None
