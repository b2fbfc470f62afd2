"""Completing a witness: spending what it leaves of its budgets on decisions that cannot hurt.

A solver may stop far short of a cost cap. The completed plan is as much a witness of the same
query, but what was added owes nothing to the hashes. The paper has no such step.
"""

from collections import defaultdict
from collections.abc import Sequence
from random import Random

from xor_smoo.model.formula import Row
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.settings import Completion
from xor_smoo.structure.monotonicity import helpful_literals


def harmless_literals(problem: Problem) -> list[int]:
    """Return the decision literals that may raise some count, and lower none."""
    helpful: set[int] = set().union(*map(helpful_literals, problem.counts.values()))
    return sorted(literal for literal in helpful if -literal not in helpful)


def completed(
    witness: Decision,
    rows: Sequence[Row],
    harmless: Sequence[int],
    completion: Completion,
    rng: Random,
) -> Decision:
    """Make each harmless literal true in turn, if the rows still hold. The witness meets them."""
    if completion == "none":
        return witness
    order = rng.sample(harmless, len(harmless))
    if completion == "cheapest":
        order.sort(key=_prices(rows).__getitem__)
    decision = bytearray(witness)
    weights = [dict(row.terms) for row in rows]
    totals = [sum(c for v, c in row.terms if decision[v - 1]) for row in rows]
    for literal in order:
        v = abs(literal)
        change = (literal > 0) - decision[v - 1]
        after = [total + change * w.get(v, 0) for total, w in zip(totals, weights, strict=True)]
        if all(map(Row.admits, rows, after)):
            decision[v - 1], totals = literal > 0, after
    return bytes(decision)


def _prices(rows: Sequence[Row]) -> defaultdict[int, float]:
    """Price each literal by the share of each budget that it takes, added over the budgets."""
    prices: defaultdict[int, float] = defaultdict(float)
    for row in rows:
        for side in row.sides():
            weights, budget = side.knapsack()
            for literal, weight in weights.items():
                prices[literal] += weight / max(budget, weight)
    return prices
