"""The compiled loops that toss biased coins, 64 to a word."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words

STRIDE = np.uint64(2**32 + 2**20 + 1)
"""The step of the generator's counter between the numbers of two coins."""

STRETCH = 64
"""Words that are compared together, until the last of their numbers is decided."""

_NONE, _ALL = np.uint64(0), np.uint64(2**64 - 1)


@kernel
def toss_rows(chances: NDArray[np.float64], seed: Words, bits: Words) -> None:
    """Fill each row of `bits` with independent tosses, which are 0 with that row's chance."""
    stream, tied = seed[0], np.zeros(STRETCH, np.uint64)
    for row in range(len(chances)):
        stream += STRIDE
        at_least(chances[row], stream, bits[row], tied)


@kernel(no_cpython_wrapper=True)
def at_least(chance: float, stream: np.uint64, row: Words, tied: Words) -> None:
    """Mark the uniform numbers that are not below `chance`, comparing one binary digit at a time.

    The numbers depend on `stream` alone, so a smaller chance gives a superset.
    """
    for start in range(0, len(row), STRETCH):
        part, rest, counter = row[start : start + STRETCH], chance, stream + np.uint64(start << 11)
        part[:], tied[:], undecided = _ALL if chance < 1 else _NONE, _ALL, _ALL
        while undecided and 0 < rest < 1:
            digit, rest, undecided = _ALL if rest >= 0.5 else _NONE, 2 * rest % 1, _NONE
            for w in range(len(part)):
                differs = tied[w] & (mixed(counter + np.uint64(w + 1)) ^ digit)
                part[w] ^= differs & digit
                tied[w] ^= differs
                undecided |= tied[w]
            counter += np.uint64(STRETCH)


@kernel(no_cpython_wrapper=True, forceinline=True)
def mixed(counter: np.uint64) -> np.uint64:
    """Return the output of the generator SplitMix64 at one place in its sequence."""
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)
