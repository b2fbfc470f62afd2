"""An upper bound that sees the budget, for counts whose variables are switched on by decisions.

A counted variable is *gated* if a clause fixes it while some decision is 0. Take the formula's
equalities in any order, and give each the counted variables that no earlier one has. Whatever
the earlier variables are, an equality with d of its own left open has at most C(d, d/2)
solutions (Erdős's form of the Littlewood-Offord lemma), and a parity has at most 2^(d-1). The
product bounds the count, and a knapsack finds the most that a budget can make of it.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Budget, Partial
from xor_smoo.model.values import Value, exp2, log2

_CELLS = 2048  # steps into which the knapsack divides the budget
_MOST_EQUALITIES = 2000

_Gain = Callable[[int], float]
_Group = tuple[set[int], _Gain]


class PackingBound:
    """The bound for one count. Make it with `packing_bound`."""

    def __init__(self, count: Count, gates: dict[int, int]) -> None:
        formula = count.formula
        self._counted, self._gates = set(formula.counted), gates
        self._uses = Counter(gates.values())
        self._weighted = bool(count.factors)
        self._log_weight = log2(math.prod(Fraction(max(f.table)) for f in count.factors))
        scopes: list[tuple[Sequence[int], _Gain]] = [
            (p.variables, _halved) for p in formula.parities
        ]
        for row in formula.rows:
            if not row.guard and row.lower is not None and row.lower == row.upper:
                scopes.append(([v for v, _ in row.terms], _central))
        self._equalities = [
            (self._counted.intersection(scope), gain)
            for scope, gain in scopes[:_MOST_EQUALITIES]
            if all(v <= formula.decisions or v in self._counted for v in scope)
        ]
        self._costs: Sequence[float] | None = None
        self._plan: tuple[NDArray[Any], ...] = ()

    def upper(self, partial: Partial, budget: Budget | None) -> Value:
        costs, left = (budget.costs, budget.left) if budget else ((), 0.0)
        if costs is not self._costs:
            self._costs, self._plan = costs, self._arrange(costs if budget else [0] * len(partial))
        bits = _pack(np.frombuffer(partial, dtype=np.uint8), float(left), *self._plan)
        bound = exp2(bits + self._log_weight + 1e-9)
        return bound if self._weighted else math.floor(bound)

    def _arrange(self, costs: Sequence[float]) -> tuple[NDArray[Any], ...]:
        """Form the groups, and lay each one out from its cheapest variable to its dearest."""
        # A decision that gates several variables charges each an equal share.
        price = {y: costs[x - 1] / self._uses[x] for y, x in self._gates.items()}
        groups = self._groups(price)
        members = [sorted(group, key=lambda y: (price.get(y, 0), y)) for group, _ in groups]
        flat = [y for group in members for y in group]
        return (
            np.cumsum([0, *map(len, members)]),
            np.array([self._gates.get(y, 0) - 1 for y in flat], dtype=np.int64),
            np.array([price.get(y, 0) for y in flat], dtype=np.float64),
            np.array(
                [gain(d + 1) for group, gain in groups for d in range(len(group))], dtype=float
            ),
        )

    def _groups(self, price: dict[int, float]) -> list[_Group]:
        """Put dear equalities first: they get the large groups, which the bound flatters most."""
        unclaimed, waiting, groups = set(self._counted), self._equalities, []
        while waiting := [(own, gain) for scope, gain in waiting if (own := scope & unclaimed)]:
            own, gain = max(waiting, key=lambda e: sum(price.get(y, 0) for y in e[0]) / len(e[0]))
            groups.append((own, gain))
            unclaimed -= own
        return [*groups, (unclaimed, float)]


def packing_bound(count: Count) -> PackingBound | None:
    """Return the bound, or None if no decision gates a counted variable."""
    formula, gates = count.formula, {}
    counted = set(formula.counted)
    for clause in formula.clauses:
        if len(clause) == 2:
            x, y = sorted(clause, key=abs)
            if 0 < x <= formula.decisions and abs(y) in counted:
                gates[abs(y)] = x
    return PackingBound(count, gates) if gates else None


def _central(d: int) -> float:
    return math.log2(math.comb(d, d // 2))


def _halved(d: int) -> float:
    return d - 1


@kernel
def _pack(
    partial: NDArray[np.uint8],
    left: float,
    starts: NDArray[np.int64],
    gates: NDArray[np.int64],
    prices: NDArray[np.float64],
    gains: NDArray[np.float64],
) -> float:
    """Return the most bits within the budget. Costs are rounded down, so it errs upwards."""
    best, before = np.zeros(_CELLS + 1), np.zeros(_CELLS + 1)
    per_cost = _CELLS / (left * (1 + 1e-9)) if left > 0 else 0.0
    total = 0.0
    for group in range(len(starts) - 1):
        first, last = starts[group], starts[group + 1]
        size = 0
        for k in range(first, last):
            size += gates[k] < 0 or partial[gates[k]] == 1
        base = gains[first + size - 1] if size else 0.0
        total += base
        for cell in range(_CELLS + 1):
            before[cell] = best[cell]
        spent = 0.0
        for k in range(first, last):
            if gates[k] >= 0 and partial[gates[k]] == FREE:
                size += 1
                spent += prices[k]
                if spent > left * (1 + 1e-9):
                    break
                gain = gains[first + size - 1] - base
                target = best[min(int(spent * per_cost), _CELLS) :]
                for cell in range(len(target)):
                    target[cell] = max(target[cell], before[cell] + gain)
    return total + float(best[_CELLS])
