"""What reads an `entities` job's labels: the dashboard's search box, and the tutorial's Faust app."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.browser import chromium
from tests.manual import ROOT
from tools.rig import eventually

pytestmark = pytest.mark.kafka

EXAMPLE = ROOT / "examples" / "faust_entities.py"


def send(kafka, topic, *messages):
    kafka.send(topic, [json.dumps(message).encode() for message in messages])


@pytest.fixture
def customers(job, kafka):
    job.run("deploy", "entities", "--labels", "--partitions", 2)
    sides = {"source_dataset_l": "crm", "source_dataset_r": "shop", "match_probability": 0.9}
    send(kafka, job.topic("input"), *(sides | {"unique_id_l": n, "unique_id_r": n + 10} for n in (1, 2)))
    job.worker()
    job.result()
    return job


def label(job, name):
    return job.run("lookup", name, "--json").json()["label"]


def test_the_search_box_follows_the_job(customers, kafka):
    dashboard = customers.start("dashboard", "--port", 0)
    address = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+", dashboard.output))[0]
    first = label(customers, "crm-__-1")
    with chromium() as page:
        page.open(address)
        page.search("shop-__-11")
        page.wait_for(".verdict", f"shop-__-11 has the label {first}, with 1 other.")

        send(kafka, customers.topic("input"), {"u": "<b>new</b>", "v": "crm-__-1", "rule": "must"})
        customers.result()
        page.search("<b>new</b>")
        page.wait_for(".verdict", f"<b>new</b> has the label {first}, with 2 others.")
        assert page.texts("#inside td:nth-child(n + 3)") == ["0", "must", "0.9", ""]
        page.wait_for("#panels figcaption", "The largest entities")

        found = page.run("fetch('lookup?vertex=crm-__-1&vertex=nobody').then(response => response.json())")
        assert found == {"crm-__-1": {"label": first, "previous": None}, "nobody": None}
        assert page.errors() == []


def test_the_tutorial_s_agent_joins_on_the_labels(customers, kafka, tmp_path):
    shown = re.findall(r"```py\n(@app.*?)```", (ROOT / "docs/entities-tutorial.md").read_text(), re.DOTALL)
    assert shown and all(code in EXAMPLE.read_text() for code in shown)
    topic, log = kafka.new_topic(), tmp_path / "faust.log"
    settings = {"CUTSTREAM_KAFKA": customers.address, "ENTITIES_JOB": customers.name, "ORDERS_TOPIC": topic}

    def entity_of_an_order(customer):
        """As the app gives it."""

        def joined():
            assert app.poll() is None, log.read_text()
            records = kafka.read(f"{topic}-by-entity") if f"{topic}-by-entity" in kafka.topics() else []
            return [order for record in records if (order := json.loads(record.value))["id"] == number]

        number = kafka.extent(topic)[1]
        send(kafka, topic, {"id": number, "system": "shop", "customer": customer})
        return eventually(joined, deadline=90, pause=0.5)[0]["entity"]

    with log.open("w") as out:
        program = [sys.executable, EXAMPLE, "worker"]
        app = subprocess.Popen(program, cwd=tmp_path, env=os.environ | settings, stdout=out, stderr=out)
    try:
        assert entity_of_an_order(12) == label(customers, "crm-__-2") is not None
        assert entity_of_an_order(13) is None
        send(kafka, customers.topic("input"), {"u": "shop-__-13", "v": "crm-__-1", "rule": "must"})
        eventually(lambda: entity_of_an_order(13) == label(customers, "crm-__-1"))
    finally:
        app.kill()
        app.wait()
