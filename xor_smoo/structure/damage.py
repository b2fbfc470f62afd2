"""The compiled loops that draw which assets of a graph work, 64 draws to a word."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words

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
    for asset in range(assets):
        first, end = assets + first_option[asset], assets + first_option[asset + 1]
        for w in range(words):
            stream += _ONE
            works[asset, w] = ~_below(failure[asset], _mixed(stream))
            for option in range(first, end):
                works[option, w] = ~_below(failure[option], _mixed(stream))
    for w in range(words if len(entry_states) else 0):
        lanes = 64
        for lane in range(64):
            lanes = lanes if scenarios[64 * w + lane] == scenarios[64 * w] else 1
        for lane in range(0, 64, lanes):
            scenario, bit = scenarios[64 * w + lane], _ONE << np.uint64(lane)
            for entry in range(first_entry[scenario], first_entry[scenario + 1]):
                state, chance = entry_states[entry], entry_failure[entry]
                stream += np.uint64(state < assets)
                if lanes == 64:
                    works[state, w] = ~_below(chance, _mixed(stream))
                else:
                    failed = (_mixed(stream) >> np.uint64(11)) * 2.0**-53 < chance
                    works[state, w] = (works[state, w] | bit) ^ bit * np.uint64(failed)


@kernel(no_cpython_wrapper=True)
def _below(chance: float, stream: np.uint64) -> np.uint64:
    """Compare 64 uniform numbers with `chance`, one binary digit at a time, until all differ.

    The numbers depend on `stream` alone, so a smaller chance gives a subset.
    """
    if chance >= 1:
        return _ALL
    below, tied = _NONE, _ALL
    while tied and chance:
        stream += _ONE
        settled, chance = _mixed(stream) & tied, 2 * chance
        tied ^= settled
        if chance >= 1:
            below, chance = below | settled, chance - 1
    return below


@kernel(no_cpython_wrapper=True, forceinline=True)
def _mixed(counter: np.uint64) -> np.uint64:
    """Return the output of the generator SplitMix64 at one place in its sequence."""
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)
