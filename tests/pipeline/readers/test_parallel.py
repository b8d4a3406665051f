import threading

import pytest

from cutstream.pipeline.readers import source
from cutstream.pipeline.readers.parallel import in_order
from tests.pipeline.readers.reading import edges_in


def test_items_are_worked_on_at_once_and_keep_their_order():
    both = threading.Barrier(2, timeout=60)
    assert list(in_order(lambda item: (both.wait(), item)[1], range(10), 2)) == list(range(10))


def test_a_result_does_not_wait_for_the_next_item_and_an_error_comes_last():
    seen = threading.Event()

    def pipe():
        yield -1
        assert seen.wait(60)
        raise OSError("broken")

    results = in_order(abs, pipe(), 2)
    assert next(results) == 1
    seen.set()
    with pytest.raises(OSError, match="broken"):
        next(results)


def test_workers_change_neither_events_nor_rejects(write, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 40)
    kinds = ["{0},1{0}\n", '"a\n1,2\n{0}",b\n', "bad{0}\n", "{0},2{0}\n", "x,y{0}\n"]
    path = write("u,v\n" + "".join(kinds[n % 5].format(n) for n in range(3, 303)))
    alone, together = [], []
    edges = edges_in(path, on_reject=alone.append)
    assert edges_in(path, on_reject=together.append, workers=3) == edges
    assert (len(edges), len(alone), together) == (240, 60, alone)
