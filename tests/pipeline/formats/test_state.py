import hashlib
import random

import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.state import State
from tools.feeding import make_batch, make_plan, state_of


def small_state(method="auto", deletes=False, **settings):
    plan = make_plan("dicut", method, "64KiB" if deletes else "8KiB", deletes=deletes, **settings)
    return state_of(plan, make_batch(plan.events, u=["a", "b", "c"], v=["b", "c", "1"], w=[1, 2, 3]))


def resealed(data):
    return bytes(data[:-32]) + hashlib.sha256(data[:-32]).digest()


def test_a_state_keeps_its_settings_and_its_rows():
    state = small_state(seed=-7)
    state.count_unused(skipped=2, rejected=1)
    data = state.to_bytes()
    again = State.from_bytes(data)
    assert (again.plan.settings, again.rows, again.to_bytes()) == (state.plan.settings, state.rows, data)
    assert state.finalize().state_bytes == len(data)


def test_every_cut_and_every_flipped_byte_is_noticed():
    data = small_state().to_bytes()
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            with pytest.raises(UserError, match=r"damaged|not a cutstream state"):
                State.from_bytes(damaged)


def test_a_later_version_asks_for_an_upgrade():
    data = bytearray(small_state().to_bytes())
    data[8] = 2
    with pytest.raises(UserError, match="version 2; upgrade"):
        State.from_bytes(resealed(data))


@pytest.mark.parametrize(("method", "deletes"), [("auto", False), ("auto", True), ("random-order", False)])
def test_a_wrong_header_under_a_right_checksum_is_opened_or_refused(method, deletes):
    data = small_state(method, deletes).to_bytes()
    header_end = 40 + int.from_bytes(data[12:16], "little")
    chance = random.Random(0)
    refused = 0
    for _ in range(300):
        changed = bytearray(data)
        changed[chance.randrange(8, header_end)] = chance.choice(b'0129-"[]{},.ex\xff')
        try:
            State.from_bytes(resealed(changed))
        except UserError:
            refused += 1
    assert refused > 250


def test_merging_names_each_setting_that_differs():
    with pytest.raises(UserError, match=r"--method \(auto and bias\), --seed \(0 and 1\)"):
        small_state().merge(small_state("bias", seed=1))
