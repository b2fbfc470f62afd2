"""The counter that eliminates a graphical model's variables, given the decisions."""

import math
import time

import numpy as np

from xor_smoo.counting.graphical.lookup import Lookup
from xor_smoo.counting.graphical.network import (
    Network,
    least_entries,
    markov_network,
    sums_like_it_projects,
)
from xor_smoo.counting.graphical.simplify import absorbed, pruned
from xor_smoo.counting.graphical.tables import LN2, Logs, from_ln
from xor_smoo.counting.graphical.tree import BucketTree
from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import TooLargeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value
from xor_smoo.structure.ordering import best_order

ENTRIES_PER_SECOND = 6e7
"""About how fast tables are multiplied and summed."""

_MOST_ENTRIES = 2**26  # in one pass; the messages that are kept take 4 bytes for each
_TRANSLATED_PER_SECOND = 1e6  # entries
_CONFLICTS_PER_SECOND = 10_000
_LONGEST_ORDERING = 3.0  # seconds, after which more tries gain little
_MOST_WHOLE_BITS = 32  # a larger count of models would not come back whole from its logarithm


def eliminate(count: Count, seconds: float) -> Scorer | None:
    """Prepare variable elimination, or return None if the model is too wide."""
    if not count.weighted and len(count.formula.counted) > _MOST_WHOLE_BITS:
        return None
    seconds = min(seconds, 100)
    entries, conflicts = (
        seconds * _TRANSLATED_PER_SECOND,
        math.ceil(seconds * _CONFLICTS_PER_SECOND),
    )
    if least_entries(count) > entries or not sums_like_it_projects(count, conflicts):
        return None
    try:
        network = pruned(markov_network(count, entries))
    except TooLargeError:
        return None
    scopes, ordering = (scope for scope, _ in network.tables), min(seconds, _LONGEST_ORDERING)
    order = best_order(scopes, network.sizes, [network.chance], ordering, _MOST_ENTRIES)
    return None if order is None else Elimination(count, absorbed(network, order.variables))


class Elimination(Scorer):
    """Sums out the network's variables in rising order. The first score does what all share."""

    name = "elimination"

    def __init__(self, count: Count, network: Network) -> None:
        self._whole, self._maximise = not count.weighted, count.sense == "max"
        n, tables = network.decisions, network.tables
        self._lookup = Lookup([t for t in tables if max(t.scope, default=-1) < n], n)
        rest = [t for t in tables if max(t.scope, default=-1) >= n]
        self._tree = BucketTree(rest, network.sizes, n, maximise=self._maximise)
        self.slow = self._tree.score_cost > ENTRIES_PER_SECOND / 6

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(self._value(self._lookup.value(np.frombuffer(decision, np.uint8)), decision))

    def flips(self, decision: Decision, accuracy: Accuracy) -> Logs | None:
        if self._tree.flips_cost > 2 * ENTRIES_PER_SECOND:
            return None
        bits = np.frombuffer(decision, np.uint8)
        return (self._lookup.flips(bits) + self._tree.flips(decision)) / LN2

    def relaxed(self, partial: Partial) -> Value | None:
        """Let each table choose the free decisions for itself."""
        best = np.max if self._maximise else np.min
        index = [slice(None) if bit == FREE else bit for bit in partial]
        parts = (best(logs[tuple(index[v] for v in scope)]) for scope, logs in self._lookup.tables)
        return self._value(math.fsum([self._lookup.constant, *parts]), partial)

    def _value(self, log: float, partial: Partial) -> Value:
        if log > -math.inf:
            log += self._tree.value(
                partial, time.monotonic() + self.seconds if self.slow else math.inf
            )
        return round(math.exp(log)) if self._whole and log < 700 else from_ln(log)
