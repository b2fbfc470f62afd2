"""The compiled loops that draw which assets of a graph work, 64 draws to a word."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words

_STRIDE = np.uint64(2**32 + 2**20 + 1)  # of the counter, between the numbers of two assets
_STRETCH = 64  # words that are compared together, until the last of their numbers is decided
_NONE, _ONE, _ALL = np.uint64(0), np.uint64(1), np.uint64(2**64 - 1)


@kernel
def draw_damage(
    failure: NDArray[np.float64],
    first_option: NDArray[np.int64],
    first_entry: NDArray[np.int64],
    entry_states: NDArray[np.int64],
    entry_failure: NDArray[np.float64],
    scenarios: NDArray[np.int64],
    seed: Words,
    works: Words,
) -> None:
    """Fill `works`, which has a row for each state, with one draw from each of `scenarios`."""
    assets, words, stream = len(first_option) - 1, works.shape[1], seed[0]
    tied = np.zeros(_STRETCH, np.uint64)
    for asset in range(assets):
        stream += _STRIDE
        _at_least(failure[asset], stream, works[asset], tied)
        for option in range(assets + first_option[asset], assets + first_option[asset + 1]):
            _at_least(failure[option], stream, works[option], tied)
    draw = 0
    while draw < len(scenarios) and len(entry_states):
        scenario, w, run = scenarios[draw], draw // 64, 1
        while draw + run < 64 * words and scenarios[draw + run] == scenario:
            run += 1
        whole, bit = 0 if draw % 64 else run // 64, _ONE << np.uint64(draw % 64)
        for entry in range(first_entry[scenario], first_entry[scenario + 1]):
            state, chance = entry_states[entry], entry_failure[entry]
            stream += _STRIDE if state < assets else _NONE
            if whole:
                _at_least(chance, stream, works[state, w : w + whole], tied)
            else:
                failed = (mixed(stream + _ONE) >> np.uint64(11)) * 2.0**-53 < chance
                works[state, w] = (works[state, w] | bit) ^ bit * np.uint64(failed)
        draw += max(64 * whole, 1)


@kernel(no_cpython_wrapper=True)
def _at_least(chance: float, stream: np.uint64, row: Words, tied: Words) -> None:
    """Mark the uniform numbers that are not below `chance`, comparing one binary digit at a time.

    The numbers depend on `stream` alone, so a smaller chance gives a superset.
    """
    for start in range(0, len(row), _STRETCH):
        part, rest, counter = row[start : start + _STRETCH], chance, stream + np.uint64(start << 11)
        part[:], tied[:], undecided = _ALL if chance < 1 else _NONE, _ALL, _ALL
        while undecided and 0 < rest < 1:
            digit, rest, undecided = _ALL if rest >= 0.5 else _NONE, 2 * rest % 1, _NONE
            for w in range(len(part)):
                differs = tied[w] & (mixed(counter + np.uint64(w + 1)) ^ digit)
                part[w] ^= differs & digit
                tied[w] ^= differs
                undecided |= tied[w]
            counter += np.uint64(_STRETCH)


@kernel(no_cpython_wrapper=True, forceinline=True)
def mixed(counter: np.uint64) -> np.uint64:
    """Return the output of the generator SplitMix64 at one place in its sequence."""
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)
