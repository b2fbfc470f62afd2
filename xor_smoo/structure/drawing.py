"""Samples of scenarios, 64 to a word."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
"""A row for each variable or atom. Scenario s is bit s % 64 of column s // 64."""

_ALL = np.uint64(2**64 - 1)


def toss(chances: NDArray[np.float64], rng: np.random.Generator, words: int) -> Words:
    """Return a row of tosses for each row of `chances`, which holds Pr(false) and Pr(true).

    A uniform number is compared with the rarer outcome's probability, so the toss is exact.
    """
    from xor_smoo.structure.tossing import toss_rows

    bits = np.empty((len(chances), words), np.uint64)
    toss_rows(chances.min(axis=1), rng.bit_generator.random_raw(1), bits)
    bits ^= (_ALL * (chances[:, 1] < chances[:, 0]))[:, None]
    return bits


def unpacked(bits: Words) -> NDArray[np.bool_]:
    return np.unpackbits(bits.view(np.uint8), axis=-1, bitorder="little").view(np.bool_)


def packed(values: NDArray[np.bool_]) -> Words:
    return np.ascontiguousarray(np.packbits(values, axis=-1, bitorder="little")).view(np.uint64)
