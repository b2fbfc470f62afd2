"""A product over parts that share no random variable, for where many things must all succeed."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from xor_smoo.model.values import Value, exp2, log2, narrow
from xor_smoo.provers.benders.confidence import Margin
from xor_smoo.provers.benders.protocol import Floats
from xor_smoo.provers.benders.rule_cores import RuleCores
from xor_smoo.provers.benders.subproblems import Copies, Shortfalls, padded
from xor_smoo.structure.distribution import Distribution

_LARGEST_PART = 11  # variables; a larger part sees more failures together, and has more scenarios
_MOST_COPIES = 2**17
_WIDEST_SCOPE = 64  # a goal that rests on more variables says little about which belong together
_STEEPEST = 0.9  # the chance of failure past which the logarithm is continued by its tangent
_UNIT = 1 - math.log(1 - _STEEPEST)  # what that comes to at a chance of 1
_ROUND_OFF = 1e-8


class Product(Shortfalls):
    """The `Relaxation` of a maximised count with one term, over all scenarios of each part.

    A plan that succeeds also succeeds with one part as drawn and all else at its most favourable.
    Those events are independent, so the count is at most the product of their probabilities.
    """

    elastic = True

    def __init__(
        self,
        finder: RuleCores,
        distribution: Distribution,
        parts: Sequence[Sequence[int]],
        margin: Margin,
    ) -> None:
        copies = []
        for term, rows in enumerate(parts):
            own = tuple(distribution.counted[row] for row in rows)
            conditionals = tuple(c for c in distribution.conditionals if c.variable in own)
            listing = replace(distribution, counted=own, conditionals=conditionals).scenarios(
                2 ** len(own)
            )
            if listing is not None:
                copies.append(Copies(term, *padded(*listing)))
        super().__init__(finder.focused(parts), copies, len(parts))
        self._top = margin.top * Fraction((1 + margin.slack) * (1 + _ROUND_OFF * len(parts)))

    def cuts(self, point: Floats) -> tuple[Floats, Floats]:
        """A part's shortfall is -log(1 - f), which is convex in its chance f of failure."""
        constants, slopes = (side * self._unit for side in super().cuts(point))
        touch = np.clip(constants + slopes @ point, 0, _STEEPEST)
        rates = 1 / (1 - touch) / _UNIT
        return (constants - touch) * rates - np.log1p(-touch) / _UNIT, slopes * rates[:, None]

    def limit(self, threshold: Value) -> float:
        return (log2(self._top) - log2(threshold)) * math.log(2) / _UNIT + _ROUND_OFF

    def ceiling(self, limit: float) -> Value:
        if limit > self.groups * (1 + 1e-6):
            return -math.inf
        return narrow(self._top * Fraction(exp2(-max(limit - _ROUND_OFF, 0) * _UNIT / math.log(2))))


def independent_parts(
    distribution: Distribution, scopes: Sequence[Sequence[int]]
) -> list[list[int]]:
    """Cluster the rows of independent variables, keeping those of one goal's scope together."""
    ties: defaultdict[int, Counter[int]] = defaultdict(Counter)
    family = _families(distribution)
    for scope in scopes:
        members = {family[row][0] for row in scope} if len(scope) <= _WIDEST_SCOPE else set()
        for member in members:
            ties[member].update(members)
    if sum(len(scope) <= _WIDEST_SCOPE for scope in scopes) < 2:
        return []
    size = _LARGEST_PART
    while size > 1 and len(ties) * 2**size > _MOST_COPIES * size:
        size -= 1
    left = {member: ties[member].total() for member in sorted(ties) if len(family[member]) <= size}
    parts: list[list[int]] = []
    while left:  # start each part at the rim of what is left, so that few scraps remain
        part, pull = list[int](), Counter({min(left, key=left.__getitem__): 1})
        while fitting := [m for m in pull if m in left and len(part) + len(family[m]) <= size]:
            member = max(fitting, key=lambda m: pull[m] / ties[m].total())
            part += family[member]
            del left[member]
            pull.update(ties[member])
            for other in left.keys() & ties[member].keys():
                left[other] -= ties[member][other]
        parts.append(part)
    return parts


def _families(distribution: Distribution) -> list[list[int]]:
    """Return, for each row, all rows that its value may depend on or sway."""
    family = [[row] for row in range(len(distribution.counted))]
    for conditional in distribution.conditionals:
        for parent in conditional.parents:
            pair = (
                family[distribution.rows[parent]],
                family[distribution.rows[conditional.variable]],
            )
            small, large = sorted(pair, key=len)
            if small is not large:
                large += small
                for row in small:
                    family[row] = large
    return family
