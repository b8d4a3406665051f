import re

import pytest

from tests.manual import PAGES, blocks, needs_kafka, run_page
from tools.reference import PAGE, reference


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and not needs_kafka(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


def test_the_reference_is_that_of_the_docstrings():
    assert PAGE.read_text() == reference(), "run python -m tools.reference"
