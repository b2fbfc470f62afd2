"""The compiled loop that draws which assets of a graph work, 64 draws to a word."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.tossing import STRETCH, STRIDE, at_least, mixed

_NONE, _ONE = np.uint64(0), np.uint64(1)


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
    tied = np.zeros(STRETCH, np.uint64)
    for asset in range(assets):
        stream += STRIDE
        at_least(failure[asset], stream, works[asset], tied)
        for option in range(assets + first_option[asset], assets + first_option[asset + 1]):
            at_least(failure[option], stream, works[option], tied)
    draw = 0
    while draw < len(scenarios) and len(entry_states):
        scenario, w, run = scenarios[draw], draw // 64, 1
        while draw + run < 64 * words and scenarios[draw + run] == scenario:
            run += 1
        whole, bit = 0 if draw % 64 else run // 64, _ONE << np.uint64(draw % 64)
        for entry in range(first_entry[scenario], first_entry[scenario + 1]):
            state, chance = entry_states[entry], entry_failure[entry]
            stream += STRIDE if state < assets else _NONE
            if whole:
                at_least(chance, stream, works[state, w : w + whole], tied)
            else:
                failed = (mixed(stream + _ONE) >> np.uint64(11)) * 2.0**-53 < chance
                works[state, w] = (works[state, w] | bit) ^ bit * np.uint64(failed)
        draw += max(64 * whole, 1)
