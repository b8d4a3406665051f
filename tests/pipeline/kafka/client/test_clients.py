import numpy as np

from cutstream.pipeline.formats.batch import encode_batch
from cutstream.pipeline.kafka.client.clients import worth_compressing
from tools.feeding import make_batch, make_plan

EDGES = make_plan("dicut").events


def test_names_are_compressed_and_numbers_are_not():
    u, v = np.random.default_rng(0).integers(100_000, size=(2, 20_000))
    named = {"u": [f"customer-{n}@example.com" for n in u], "v": [f"shop-{n}" for n in v]}
    assert worth_compressing(encode_batch(make_batch(EDGES, **named), EDGES))
    assert not worth_compressing(encode_batch(make_batch(EDGES, u=u, v=v), EDGES))
