"""The prover that cuts the whole front at once, by bounding each count at a range of budgets.

Branching takes a job for each corner. Where a bound sees the budget and the front is long, most
of those cuts need no branching at all.
"""

import math
from fractions import Fraction
from functools import partial
from itertools import compress, product

from xor_smoo.frontier.geometry import log_factors
from xor_smoo.model.objectives import Linear
from xor_smoo.model.protocols import FREE, Budget
from xor_smoo.model.values import Value, exp2, log2
from xor_smoo.provers.protocol import Attempt, Job, Prover, costs_of
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_BUDGETS = 256  # more give a finer staircase, but every later job pays for its corners
_BUDGETS_PER_JOB = 128
_LEAST_SECONDS = 0.2
_GOLDEN_RATIO = 0.6180339887498949  # its multiples fill [0, 1) evenly, wherever they stop


class Budgets(Prover):
    name = "budgets"

    @staticmethod
    def declines(run: Run) -> str | None:
        applies = run.problem.counts and costs_of(run.problem)
        return None if applies else "no count is traded against a cost"

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        done = self.run.findings.tallies["budgets"]
        return partial(_attempt, target=target, done=done, seconds=max(seconds, _LEAST_SECONDS))


def _attempt(context: Context, target: Target, done: int, seconds: float) -> Attempt:
    """Keep only the cuts that would prove a better factor than the run has.

    While it has none, the front may be too short to tell, so the same budgets are tried again.
    """
    from xor_smoo.provers.ceilings import ceilings

    problem, bounds, meter = context.problem, context.cached(ceilings), context.meter(seconds)
    if not (counts := [j for j in problem.counts if bounds[j].sees_budget]):
        return Attempt(retired=True, reason="no count has a bound that sees a budget")
    if not target.reached:
        return Attempt()
    anything, costs = bytes([FREE] * len(problem.decisions)), costs_of(problem)
    shares = {i: _shares(cost) for i, cost in costs.items()}
    cuts: list[dict[int, Value]] = []
    number = done
    while number < min(done + _BUDGETS_PER_JOB, _BUDGETS) and meter.step():
        number += 1
        for (i, cost), j in product(costs.items(), counts):
            cap = _cap(cost, number * _GOLDEN_RATIO % 1)
            left = float(Fraction(cap) / sum(cost.coefficients)) * (1 + 1e-9)
            ceiling = bounds[j].within(anything, Budget(shares[i], left))
            cuts.append({i: -cap - cost.step, j: ceiling})
    corners = [tuple(cut.get(i, top) for i, top in enumerate(target.corner)) for cut in cuts]
    useful = log_factors(target.reached, corners) < target.gap
    axes = range(len(problem.objectives))
    boxes = [tuple(map(cut.get, axes)) for cut in compress(cuts, useful)]
    if not boxes and math.isinf(target.gap):
        return Attempt()
    retired = not boxes or number >= _BUDGETS
    return Attempt(boxes, stuck=not boxes, tallies={"budgets": number - done}, retired=retired)


def _shares(cost: Linear) -> list[float]:
    total = sum(cost.coefficients)
    return [float(Fraction(c) / total) for c in cost.coefficients]


def _cap(cost: Linear, place: float) -> Value:
    """Return a value of the sum's lattice, on a log scale from its least to its largest."""
    low, high = log2(min(filter(None, cost.coefficients))), log2(sum(cost.coefficients))
    return Fraction(exp2(low + place * (high - low))) // cost.step * cost.step
