"""A stored state of `entities` opens, and the same events still make it."""

from pathlib import Path

import cutstream

STORED = Path(__file__).with_name("entities-v1.state")
EVENTS = {
    "u": ["crm-__-1", "crm-__-1", "7", "Zoë", "7", "7"],
    "v": ["shop-__-1", "shop-__-1", "Zoë", "007", "007", "007"],
    "w": ["0.2", "0.9", "0.75", "0.8", "", ""],
    "rule": ["", "", "", "cannot", "must", "none"],
    "time": ["", "1700000000", "", "", "", "1700000001"],
}
OPTIONS = {"memory": "8KiB", "resolution": 0.3, "rules": [("a", "b", "must")], "records": {"id": ["alone"]}}


def test_the_state_opens_and_goes_on():
    state = cutstream.State.load(STORED)
    assert state.result().state_digest == cutstream.run("entities", EVENTS, **OPTIONS).state_digest
    labels = state.update([("alone", "007", 1)]).result().labels
    entities = {frozenset(str(name) for name in labels if labels[name] == label) for label in labels.values()}
    assert entities == set(
        map(frozenset, [("crm-__-1", "shop-__-1"), ("7", "Zoë"), ("a", "b"), ("alone", "007")])
    )
