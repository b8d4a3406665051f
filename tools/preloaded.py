"""What `tools.forking` loads once. It leaves out the Kafka runtime, which takes its client id on import."""

import aiohttp.web  # noqa: F401
import aiokafka  # noqa: F401
import faust  # noqa: F401

from tools.feeding import make_batch, make_plan, state_of

_PLAN = make_plan("dicut", "snapshot", "64KiB")
state_of(_PLAN, make_batch(_PLAN.events, u=["ann", "bo"], v=[1, 2])).to_bytes()
