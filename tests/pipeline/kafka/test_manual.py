import pytest

from tests.manual import PAGES, needs_kafka, run_page

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("page", list(filter(needs_kafka, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CUTSTREAM_KAFKA", cluster.address)
    run_page(page)
