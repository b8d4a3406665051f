"""Which runs can have windows."""

import copy

from pipeline.errors import UserError
from pipeline.passes import require_one_pass
from pipeline.plan import Plan
from pipeline.windows.spec import Windows
from pipeline.windows.timed import Timed


def with_windows(plan: Plan, windows: Windows | None) -> Plan:
    """The same plan, over events that carry their times."""
    if windows is None:
        return plan
    require_one_pass(plan, "it cannot take --window")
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
