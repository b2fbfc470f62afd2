"""Tossing biased coins, 64 to a word."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
"""A row for each variable or atom. Scenario s is bit s % 64 of column s // 64."""

_ALL = np.uint64(2**64 - 1)
_DENSE_DIGITS = 8  # after so many, few words still have a tie, and it pays to list them
_CACHED_WORDS = 2**14


def toss(chances: NDArray[np.float64], rng: np.random.Generator, words: int) -> Words:
    """Return a row of tosses for each row of `chances`, which holds Pr(false) and Pr(true).

    A uniform number is compared with the rarer outcome's probability, one binary digit at a time.
    So the toss is exact, and about ten random words settle all 64.
    """
    bits, step = np.zeros((len(chances), words), np.uint64), max(_CACHED_WORDS // words, 1)
    for start in range(0, len(chances), step):
        _below(chances[start : start + step].min(axis=1), rng, bits[start : start + step])
    bits ^= (_ALL * (chances[:, 1] > chances[:, 0]))[:, None]
    return bits


def _below(limits: NDArray[np.float64], rng: np.random.Generator, bits: Words) -> None:
    tied = np.full(bits.shape, _ALL)
    for _ in range(_DENSE_DIGITS):
        digits, limits = np.divmod(2 * limits, 1)
        settled = rng.bit_generator.random_raw(bits.shape)
        settled &= tied
        tied ^= settled
        settled &= (_ALL * (digits > 0))[:, None]
        bits |= settled
    places = np.flatnonzero(tied)
    tied, flat = tied.ravel()[places], bits.reshape(-1)
    while len(places) and limits.any():
        digits, limits = np.divmod(2 * limits, 1)
        settled = rng.bit_generator.random_raw(len(places)) & tied
        flat[places] |= settled & (_ALL * (digits > 0))[places // bits.shape[1]]
        tied ^= settled
        left = np.flatnonzero(tied != 0)
        places, tied = places[left], tied[left]


def unpacked(bits: Words) -> NDArray[np.bool_]:
    return np.unpackbits(bits.view(np.uint8), axis=-1, bitorder="little").view(np.bool_)


def packed(values: NDArray[np.bool_]) -> Words:
    return np.ascontiguousarray(np.packbits(values, axis=-1, bitorder="little")).view(np.uint64)
