"""Ancestral sampling, 64 scenarios at a time."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

_ALL = np.uint64(2**64 - 1)


@kernel
def draw(
    bits: NDArray[np.uint64],
    state: NDArray[np.uint64],
    rows: NDArray[np.int64],
    parent_start: NDArray[np.int64],
    parents: NDArray[np.int64],
    chance_start: NDArray[np.int64],
    chances: NDArray[np.float64],
) -> None:
    """Fill `bits`, from the four words of `state` that seed a xoshiro256++ generator.

    The scenarios whose parents agree are drawn together. Each compares a uniform number with the
    rarer outcome's probability one binary digit at a time, so the draw is exact, and about eight
    random words settle all 64.
    """
    a, b, c, d = state[0], state[1], state[2], state[3]
    for step in range(len(rows)):
        for w in range(bits.shape[1]):
            word, left = np.uint64(0), _ALL
            while left:
                first, group, place = left & (~left + np.uint64(1)), left, 0
                for k in range(parent_start[step], parent_start[step + 1]):
                    parent = bits[parents[k], w]
                    place = 2 * place + (parent & first != 0)
                    group &= parent if parent & first else ~parent
                left &= ~group
                place += chance_start[step]
                no, yes = chances[place, 0], chances[place, 1]
                rest, tied, rare = min(no, yes), group, np.uint64(0)
                while tied and rest:
                    total, shifted = a + d, b << np.uint64(17)
                    random = (total << np.uint64(23) | total >> np.uint64(41)) + a
                    c, d = c ^ a, d ^ b
                    a, b = a ^ d, b ^ c
                    c, d = c ^ shifted, d << np.uint64(45) | d >> np.uint64(19)
                    rest *= 2
                    digit = rest >= 1
                    rest -= digit
                    rare |= tied & random & (_ALL * np.uint64(digit))
                    tied &= ~random
                word |= rare if yes <= no else group & ~rare
            bits[rows[step], w] = word
