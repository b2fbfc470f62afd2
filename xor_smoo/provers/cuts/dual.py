"""The compiled loops of dual decomposition, which bounds the least sum of tables and prices.

Each option's price is shared out among the tables that its asset is in, and each table then buys
what suits it. However the shares are chosen, the tables' least totals add up to a lower bound. It
is best where they agree, so a table's share follows what it would be willing to pay.
"""

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.provers.cuts.bonds import MOST_LINKS, Floats, Indices
from xor_smoo.provers.cuts.terms import Terms

_DAMPING = 0.5  # the part of its old share that a table keeps, as all of them move at once


@kernel
def dual_bound(terms: Terms, prices: Floats, shares: Floats) -> tuple[float, Floats]:
    """Return the bound under these shares and what all tables would pay for each state.

    `shares` has a row for each entry of `scopes`, and those of one state sum to at most 1. They
    are improved for the next call. Only sums of non-negative numbers enter the bound.
    """
    first_state, first_asset, scopes, first_entry, entries = terms
    table, charges = np.zeros(np.diff(first_entry).max()), np.zeros((MOST_LINKS, shares.shape[1]))
    willing, totals, bound = np.zeros_like(shares), np.zeros(len(prices)), 0.0
    # Floats that are not negative sort as their bits do, and only a minimum of integers vectorises.
    least = np.zeros(2)
    ranks, least_ranks = table.view(np.int64), least.view(np.int64)
    for term in range(len(first_asset) - 1):
        first, table[0], size = first_asset[term], 0, 1
        for row in range(first, first_asset[term + 1]):
            start, end = first_state[scopes[row]], first_state[scopes[row] + 1]
            for state in range(1, end - start):
                charges[row - first, state] = charge = prices[start + state] * shares[row, state]
                _shift(table, state * size, size, charge)
            size *= end - start
        _add(table, entries, first_entry[term], size)
        for row in range(first_asset[term + 1] - 1, first - 1, -1):  # minimise one asset out
            start, end = first_state[scopes[row]], first_state[scopes[row] + 1]
            size //= end - start
            least_ranks[0] = _fold(ranks, 0, size)
            for state in range(1, end - start):
                least_ranks[1] = _fold(ranks, state * size, size)
                willing[row, state] = max(least[0] - least[1] + charges[row - first, state], 1e-200)
                totals[start + state] += willing[row, state]
        bound += table[0]
    for row, asset in enumerate(scopes):
        for state in range(1, first_state[asset + 1] - first_state[asset]):
            fair = willing[row, state] / totals[first_state[asset] + state]
            shares[row, state] = _DAMPING * shares[row, state] + (1 - _DAMPING) * fair
    return bound, totals


@kernel(no_cpython_wrapper=True, forceinline=True)
def _shift(table: Floats, start: int, size: int, charge: float) -> None:
    """Copy the first `size` entries to `start`, raised by a charge."""
    for place in range(np.uint64(size)):
        table[np.uint64(start) + place] = table[place] + charge


@kernel(no_cpython_wrapper=True, forceinline=True)
def _add(table: Floats, entries: Floats, start: int, size: int) -> None:
    for place in range(np.uint64(size)):
        table[place] += entries[np.uint64(start) + place]


@kernel(no_cpython_wrapper=True, forceinline=True)
def _fold(ranks: Indices, start: int, size: int) -> int:
    """Return the least of `size` entries from `start`, and lower the first ones to them."""
    least = np.iinfo(np.int64).max
    for place in range(np.uint64(size)):
        rank = ranks[np.uint64(start) + place]
        least = min(least, rank)
        if start:
            ranks[place] = min(ranks[place], rank)
    return least
