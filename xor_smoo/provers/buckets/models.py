"""A worker's graphical models over one order of the decisions."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xor_smoo.counting.graphical.network import markov_network, sums_like_it_projects
from xor_smoo.counting.graphical.simplify import absorbed, pruned
from xor_smoo.counting.graphical.tables import from_ln, ln
from xor_smoo.errors import TooLargeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value
from xor_smoo.provers.buckets.minibuckets import Operation, Relaxation, mini_buckets
from xor_smoo.structure.ordering import any_order, depth_first
from xor_smoo.structure.tables import Table

_MOST_TRANSLATED = 10**7  # entries
_ORDERING_SECONDS = 0.3
_CONFLICTS = 10_000
_NEGLIGIBLE = 50  # minus the logarithm of a share that round-off hides
_SCORE_ERROR = 1e-11  # exact counters round to 12 digits


@dataclass(frozen=True)
class Model:
    """A count as tables of gains, in which a tiny weight stands for each zero.

    The logarithm of a positive value lies strictly between `lightest` and `heaviest`. That of a
    value of 0 comes out far below `lightest`. Unless it is `faithful`, the tables only bound it.
    """

    tables: list[Table]
    chance: range
    negated: bool
    faithful: bool
    lightest: float
    heaviest: float
    round_off: float

    def floor(self, threshold: Value | None) -> float:
        """Return a gain of the tables that is exceeded wherever the count's exceeds `threshold`.

        A maximised count must have a threshold of 0 or more.
        """
        if not self.negated:
            return max(ln(threshold or 0), self.lightest)
        return -(self.heaviest if threshold is None else max(ln(-threshold), self.lightest))

    def ceiling(self, gain: float) -> Value:
        """Return the most that the count can gain where the tables gain at most `gain`."""
        if not self.negated:
            return from_ln(gain + self.round_off)
        return -from_ln(-gain - self.round_off) if -gain >= self.lightest else 0


class Models:
    """Counts that share the decisions, which are variables 0 to n - 1. Each has its own others."""

    def __init__(self, counts: dict[int, Count], decisions: int) -> None:
        self.decisions, self.sizes = decisions, [2] * decisions
        self.models: dict[int, Model] = {}
        for index, count in counts.items():
            try:
                self._add(index, count)
            except TooLargeError:
                continue
        scopes = [scope for model in self.models.values() for scope, _ in model.tables]
        stages = range(decisions, len(self.sizes)), range(decisions)
        order = depth_first(scopes, any_order(scopes, self.sizes, stages, _ORDERING_SECONDS))
        self._summed = [v for v in order if v >= decisions]
        self.order = [v for v in reversed(order) if v < decisions]
        """The order in which a search sets the decisions."""

    def _add(self, index: int, count: Count) -> None:
        network = pruned(markov_network(count, _MOST_TRANSLATED))
        faithful, negated = sums_like_it_projects(count, _CONFLICTS), count.sense == "min"
        order = any_order((s for s, _ in network.tables), network.sizes, [network.chance], 0)
        if negated and not faithful:
            return
        terms = len(network.tables) + len(network.sizes)
        magnitude = sum(np.abs(logs[logs > -np.inf]).max(initial=0) for _, logs in network.tables)
        network = absorbed(network, order)
        finite = [logs[logs > -np.inf] for _, logs in network.tables]
        lightest = sum(logs.min(initial=0) for logs in finite) - 1
        heaviest = sum(logs.max(initial=0) for logs in finite) + 1
        heaviest += sum(math.log(network.sizes[v]) for v in network.chance)
        zero, start, n = lightest - heaviest - _NEGLIGIBLE, len(self.sizes), self.decisions
        tables = [
            Table(
                tuple(v if v < n else v - n + start for v in scope),
                np.maximum(logs, zero) * (-1 if negated else 1),
            )
            for scope, logs in network.tables
        ]
        self.sizes += network.sizes[n:]
        error = _SCORE_ERROR + 4 * terms * sys.float_info.epsilon * (magnitude - zero)
        chance = range(start, len(self.sizes))
        self.models[index] = Model(tables, chance, negated, faithful, lightest, heaviest, error)

    def summed(self, index: int, most_entries: int) -> Relaxation:
        """Bound one count by tables over the decisions."""
        model = self.models[index]
        order = [v for v in self._summed if v in model.chance]
        operation: Operation = "negated sum" if model.negated else "sum"
        return mini_buckets(model.tables, self.sizes, order, most_entries, operation)

    def maximised(self, tables: Iterable[Table], most_entries: int) -> Relaxation:
        return mini_buckets(tables, self.sizes, self.order[::-1], most_entries)
