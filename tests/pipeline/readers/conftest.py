import logging

import pytest

from cutstream.pipeline.base.notes import notes


@pytest.fixture
def warned():
    """The warnings given so far, as a list of their texts."""
    texts = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: texts.append(record.getMessage())
    notes.addHandler(handler)
    yield texts
    notes.removeHandler(handler)
