"""The dashboard, a worker's probes and `result --plot`, on a real job."""

import json
import re
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.browser import chromium
from tools.plain_client import PlainClient
from tools.rig import Process, Rig, eventually

pytestmark = pytest.mark.kafka

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def address_of(process: Process) -> str:
    found = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+", process.output) or not process.running)
    assert process.running, process.output
    return found[0]


def get(url: str) -> str | None:
    """The body, or None while the answer is 503."""
    try:
        with _DIRECT.open(url, timeout=60) as response:
            return response.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            assert refusal.code == 503
        return None


def metrics(address: str) -> dict[tuple[str, str | None], float]:
    families = text_string_to_metric_families(get(f"{address}/metrics"))
    return {(s.name, s.labels.get("role")): s.value for family in families for s in family.samples}


def test_a_job_is_seen_from_its_start_to_its_deletion(job: Rig, kafka: PlainClient, tmp_path: Path) -> None:
    job.environment["CUTSTREAM_KAFKA_SESSION_TIMEOUT_MS"] = "60000"  # A rebalance would have rows read twice.
    job.run("deploy", "dicut", "--partitions", 2)
    good = [json.dumps({"u": f"payer {i}", "v": "shop"}).encode() for i in range(30)]
    bad = b'{"u": "<script>", "v": "shop", "w": "<b>heavy</b>"}'
    kafka.send(job.topic("input"), [*good, bad])
    dashboard = job.start("dashboard", "--port", 0)
    address = address_of(dashboard)
    assert get(f"{address}/result") is None

    with chromium() as page:
        page.open(address)
        page.wait_for("#warnings", "No router or worker or finalizer is running")
        page.wait_for(".stage.router", "lag 31")

        worker = address_of(job.start("worker", "--snapshot-interval", 0.3, "--port", 0))
        result = job.result()
        assert page.wait_for("#rejects td:last-child") == [bad.decode()]
        page.wait_for("#unused", "1 rejected")
        page.wait_for("#picture-note", "of 30 events")
        page.wait_for(".stage.router", "lag 0")
        page.wait_for(".stage.finalizer", "1 running")
        eventually(lambda: not page.texts("#warnings p"))
        assert page.texts("#estimate, body script, td b") == ["30"]
        assert page.errors() == []
    assert json.loads(get(f"{address}/result"))["state_digest"] == result["state_digest"]

    assert get(f"{worker}/health") == eventually(lambda: get(f"{worker}/ready")) == "ok\n"
    expected = {
        ("cutstream_ready", None): 1,
        ("cutstream_messages_total", "router"): 31,
        ("cutstream_lag_messages", "router"): 0,
        ("cutstream_partitions", "worker"): 2,
        ("cutstream_result_estimate", None): 30,
        ("cutstream_result_rejected", None): 1,
    }
    assert expected.items() <= metrics(worker).items()

    job.run("result", "--plot", tmp_path / "cut.svg")
    assert "Estimate 30," in (tmp_path / "cut.svg").read_text()

    job.run("delete")
    assert dashboard.wait() == 2
    assert dashboard.output.endswith(f"error: job {job.name} has been deleted\n")


def test_a_job_with_windows_has_a_point_for_each(job: Rig, tmp_path: Path) -> None:
    rows = [f"{i},shop,{1_700_000_040 + 60 * minute}" for minute in range(4) for i in range(minute + 1)]
    (tmp_path / "timed.csv").write_text("\n".join(["u,v,time", *rows]))
    job.run("deploy", "dicut", "--window", "1m", "--partitions", 1)
    job.run("feed", tmp_path / "timed.csv")
    job.worker()
    address = address_of(job.start("dashboard", "--port", 0))

    job.run("result", "--wait", "--plot", tmp_path / "series.svg")
    assert "4 windows of 1m." in (tmp_path / "series.svg").read_text()

    def view() -> dict:
        return json.loads(get(f"{address}/view"))

    eventually(lambda: [point["total"] for point in view()["history"]][:4] == [1, 2, 3, 4])
    assert [point["time"] for point in view()["history"]][:2] == [1_700_000_100, 1_700_000_160]
    eventually(lambda: view()["picture"])


def test_a_worker_s_host_needs_a_port(job: Rig) -> None:
    assert "--host needs --port" in job.attempt("worker", "--host", "127.0.0.1").err
