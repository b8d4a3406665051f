import orjson

from cutstream.pipeline.web.dashboard_state import HISTORY, REJECTS, DashboardState, Rate
from tools.feeding import make_plan


def test_a_rate_forgets_all_but_the_last_seconds():
    rate = Rate()
    assert rate.read(0, now=0) is None
    assert rate.read(500, now=5) == 100
    assert [rate.read(500, now) for now in range(6, 30)][-1] == 0


def test_a_window_has_one_point_and_the_dashboard_stays_small():
    dashboard = DashboardState("job", make_plan("dicut"), 1)
    for end in range(2 * HISTORY):
        dashboard.add_point({"window_end": end, "estimate": 1, "events": 1, "final": False}, when=5)
        dashboard.add_point({"window_end": end, "estimate": 2, "events": 2, "final": True}, when=6)
        dashboard.add_point({"window_end": end + 1, "estimate": 0, "events": 0, "final": False}, when=7)
        dashboard.add_reject("here", "why", f"{end}\udc80" + "x" * 9000, when=0)

    view = orjson.loads(orjson.dumps(dashboard.view()))
    assert [(p["time"], p["estimate"]) for p in view["history"]] == [(HISTORY + i, 2) for i in range(HISTORY)]
    assert len(view["rejects"]) == REJECTS
    assert view["rejects"][0]["text"].startswith("1199\\udc80x") and len(view["rejects"][0]["text"]) < 400


def test_pictures_are_wanted_only_while_a_page_is_open():
    dashboard = DashboardState("job", make_plan("dicut"), 1)
    assert not dashboard.watched
    dashboard.view()
    assert dashboard.watched
