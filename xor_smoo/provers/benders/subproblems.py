"""The Benders subproblems: cuts on the votes that a count's copies lose, from their cores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xor_smoo.model.values import Value
from xor_smoo.provers.benders.confidence import Margin
from xor_smoo.provers.benders.core_pool import CorePool
from xor_smoo.provers.benders.protocol import CoreFinder, Flags, Floats, literal_values
from xor_smoo.structure.drawing import Words, packed

_GROUPS = 24  # more take fewer rounds of cuts, and make each round's linear program larger
_GROUPS_OF_GOALS = 512
_LARGEST_POOL = 2 * 10**7  # entries of about 16 bytes
_SECONDS_PER_ENTRY, _SECONDS_PER_COPY = 4e-9, 2e-8
_BYTES_PER_COPY = 100
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Copies:
    """One term's scenarios, and a weight for each. Those that fill up the last word weigh 0."""

    term: int
    bits: Words
    weights: Floats


def padded(values: Flags, weights: Floats) -> tuple[Words, Floats]:
    """Return listed scenarios and their weights, filled up to whole words."""
    padding = -len(weights) % 64
    return packed(np.pad(values, ((0, 0), (0, padding)))), np.pad(weights, (0, padding))


class Shortfalls:
    """A copy's vote is at most the number of true literals in a core. Cuts add that up."""

    def __init__(self, finder: CoreFinder, copies: Sequence[Copies], groups: int) -> None:
        weights = np.concatenate([np.zeros(0), *(part.weights for part in copies)])
        self.groups, self.work, self.size = groups, 0.0, len(weights)
        self.bytes = sum(part.bits.nbytes for part in copies) + _BYTES_PER_COPY * self.size
        self.refining = 0.0  # what the last `refine` took
        self._finder, self._copies = finder, copies
        self._unit = float(weights.sum()) / groups or 1.0
        self._pool = CorePool(weights / self._unit, finder.terms, groups)

    def cuts(self, point: Floats) -> tuple[Floats, Floats]:
        sums = self._pool.cuts(literal_values(point))
        self.work += (self._pool.size + sums.size) * _SECONDS_PER_ENTRY
        off, on = sums[:, 0:-1:2], sums[:, 1:-1:2]
        return sums[:, -1] - off.sum(axis=1), off - on

    def refine(self, point: Floats) -> None:
        if self._pool.size > _LARGEST_POOL:
            return
        values, started = literal_values(point), self._finder.work
        lightest, found, start = self._pool.lightest(values), [], 0
        for part in self._copies:
            own = lightest[start : start + len(part.weights)]
            for cores in self._finder.find(part.term, part.bits, values, own):
                if len(cores.copies):
                    found.append((part.term, cores._replace(copies=start + cores.copies)))
            start += len(own)
        self._pool.add(found)
        self.refining = self._finder.work - started + len(lightest) * _SECONDS_PER_COPY
        self.work += self.refining


class Votes(Shortfalls):
    """The `Relaxation` over scenarios. `lost` weighs copies left out because they always fail."""

    elastic = True

    def __init__(
        self, finder: CoreFinder, copies: Sequence[Copies], lost: float, margin: Margin
    ) -> None:
        super().__init__(finder, copies, _GROUPS)
        self.margin, self._lost = margin, lost

    @property
    def informative(self) -> bool:
        """Whether the copies show anything, where a rare event may have left them all alike."""
        return self.size > 0 or self.margin.risk is None or 0 < self._lost < self.margin.size

    def limit(self, threshold: Value) -> float:
        allowed = self.margin.allowed(threshold)
        return (allowed - self._lost + _ROUND_OFF * (abs(allowed) + self._lost)) / self._unit

    def ceiling(self, limit: float) -> Value:
        if limit > self.groups * (1 + 1e-6):
            return -math.inf
        spare = max(limit, -self.groups) * self._unit
        return self.margin.ceiling(self._lost + spare - _ROUND_OFF * (self._lost + abs(spare)))


class Possibility(Shortfalls):
    """The `Relaxation` that says, with certainty, where a maximised count is 0."""

    elastic = False

    def __init__(self, most_favourable: CoreFinder, *, all_needed: bool) -> None:
        bits, weights = np.zeros((0, 1), np.uint64), np.eye(1, 64)[0]
        copies = [Copies(term, bits, weights) for term in range(most_favourable.terms)]
        super().__init__(most_favourable, copies, min(most_favourable.terms, _GROUPS_OF_GOALS))
        self._spare = 0 if all_needed else (most_favourable.terms - 1) / self._unit

    def limit(self, threshold: Value) -> float:
        return self._spare if threshold >= 0 else self.groups

    def ceiling(self, limit: float) -> Value:
        return -math.inf if limit >= self.groups else 0 if limit >= self._spare else math.inf
