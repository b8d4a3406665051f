import functools
import itertools

import numpy as np
from scipy.stats import chisquare

from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.pipeline.kernels.hashing import hash_bytes, mix, salt, uniform, uniform_each


def test_mix_is_splitmix64():
    """The generator's published first output, from seed 0."""
    assert mix(0, 1) % 2**64 == 0xE220A8397B1DCDAF


def test_the_hashes_that_stored_states_depend_on_never_change():
    assert salt(0, "vertex") == 2780153782016882658
    assert uniform(-3, 12345) == 713150664512007694
    assert vertex_keys(Text.of(["a name of some length"]))[0] == 1569375706002390096


def test_consecutive_keys_hash_evenly_and_independently():
    first, second = (uniform_each(salt(seed, "test"), np.arange(200_000)) >> 56 for seed in (0, 1))
    for pairs in (first * 16 + second, first[::2] * 16 + first[1::2]):
        assert chisquare(np.bincount(pairs)).pvalue > 0.001


def test_hashing_by_words_equals_the_definition_at_every_length_and_place():
    data = np.random.default_rng(0).integers(256, size=48, dtype=np.uint8)
    for start, end in itertools.combinations(range(len(data) + 1), 2):
        text, state = data[start:end].tobytes(), mix(0, end - start)
        words = [
            int.from_bytes(text[at : at + 8], "little", signed=False) for at in range(0, len(text) + 1, 8)
        ]
        *whole, last = np.array(words, np.uint64).view(np.int64).tolist()
        assert hash_bytes(data, start, end) == uniform(functools.reduce(mix, whole, state), last)
