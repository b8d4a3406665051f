"""Which runs can have windows."""

import copy

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.windows.spec import Windows
from cutstream.pipeline.windows.timed import Timed


def with_windows(plan: Plan, windows: Windows | None) -> Plan:
    """The same plan, over events that carry their times."""
    if windows is None:
        return plan
    plan.require_one_pass("it cannot take --window")
    method = plan.settings.method
    if plan.settings.deletes:
        raise UserError(
            "--window cannot take --deletes: a deletion may fall in another window than its insertion, "
            "and neither window would then be right"
        )
    if plan.method.ordered and windows.every != windows.length:
        raise UserError(
            f"method {method} needs one ordered stream, so its panes cannot merge into overlapping windows; "
            "leave out --every"
        )
    timed = copy.copy(plan)
    timed.events = Timed(plan.events, windows)
    return timed
