"""The hash functions behind every random choice. Stored states depend on them, so they never change."""

import hashlib

import numpy as np

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.kernels.compiling import inlined_kernel, kernel
from cutstream.pipeline.kernels.intrinsics import load_word

HASH_BITS = 60
HASH_RANGE = 1 << HASH_BITS
"""Hashes are uniform on [0, HASH_RANGE): non-negative as int64, and below the prime 2^61 − 1."""


def salt(seed: int, purpose: str) -> int:
    """Derive an independent hash function for one purpose from the run's seed."""
    digest = hashlib.sha256(f"{seed}:{purpose}".encode()).digest()
    return int.from_bytes(digest[:8], "little", signed=True)


@kernel
def mix(state: int, word: int) -> int:
    """Fold a word into a 64-bit hash state, with the finalizer of SplitMix64."""
    x = np.uint64(state) + np.uint64(word) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(x ^ (x >> np.uint64(31)))  # type: ignore[return-value]


@kernel
def uniform(state: int, word: int) -> int:
    """Like `mix`, but as a value in [0, HASH_RANGE)."""
    return mix(state, word) & (HASH_RANGE - 1)


@kernel
def uniform_each(state: int, words: Ints) -> Ints:
    """A hash in [0, HASH_RANGE) of each word, under a salt."""
    hashes = np.empty(len(words), np.int64)
    for i in range(len(words)):
        hashes[i] = uniform(state, words[i])
    return hashes


@inlined_kernel
def hash_bytes(data: Bytes, start: int, end: int) -> int:
    """An unseeded hash of data[start:end], in [0, HASH_RANGE)."""
    state, at = mix(0, end - start), start
    while at + 8 <= end:
        state, at = mix(state, load_word(data, at)), at + 8
    left, word = end - at, 0
    if end >= 8:  # One shift by 64 would be undefined.
        word = load_word(data, end - 8) >> 4 * (8 - left) >> 4 * (8 - left) & (1 << 8 * left) - 1
    else:
        while at < end:
            word, end = word << 8 | np.int64(data[np.uint64(end - 1)]), end - 1  # type: ignore[assignment]
    return uniform(state, word)
