"""Which passes a plan would make, for `explain`."""

import contextlib
import itertools

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.graph import Graph
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.readers.demo import demo_stream

_ROWS = 200
_MOST_PASSES = 100


def graphs_of(plan: Plan) -> list[Graph]:
    """The graph of each pass. Each follows from what the last has learnt, here from the demo's top."""
    options = {**plan.topology.demo_options, **plan.method.demo_options, **plan.settings.options}
    plans = [plan.with_settings(options=options)]
    # These settings may not suit the demo stream. Then the passes so far are all that can be drawn.
    with contextlib.suppress(UserError):
        top = itertools.islice(demo_stream(plans[0]), 1 if plan.method.passes else 0)
        batches = [decoded.batch.take(slice(_ROWS)) for decoded in top]
        while batches and len(plans) < _MOST_PASSES:
            state = State(plans[-1])
            state.update(batches[0])
            if (following := state.next_pass()) is None:
                break
            plans.append(following)
    return [each.graph for each in plans]
