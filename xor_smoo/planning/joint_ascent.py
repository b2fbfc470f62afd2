"""Mirror ascent over all phases at once, with a variable for taking each decision in each phase."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo import clock
from xor_smoo.model.objectives import Constraint, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.sparse import Sparse
from xor_smoo.model.values import Value
from xor_smoo.planning.appraisal import Appraiser, Floats

_STEPS = 80
_ASCENTS = 3


def ascended_schedules(
    appraiser: Appraiser,
    counts: Sequence[int],
    cost: Linear,
    budgets: Sequence[Value],
    seconds: float,
) -> Iterator[NDArray[np.int64]]:
    """Yield the schedules at which some ascents end, if all counts have a gradient."""
    from xor_smoo.search.fractional.ascent import Scalarisation, Schedule, ascend
    from xor_smoo.search.fractional.rounding import extend, first_of_each_group
    from xor_smoo.search.fractional.space import Space
    from xor_smoo.search.gradients.select import gradient_for
    from xor_smoo.work import finished

    problem, phases, rng = appraiser.problem, len(budgets), np.random.default_rng(0)
    found = {i: gradient_for(problem.counts[i], appraiser.counters[i]) for i in counts}
    gradients = {i: each for i, each in found.items() if each is not None}
    space = Space(_phased(problem, cost, budgets))
    if len(gradients) < len(counts) or not len(space.decisions):
        return
    levels = np.zeros((phases, len(problem.objectives)))

    def benefits(shares: Floats, effort: float) -> Floats:
        """A variable serves its own phase and every later one."""
        plans = space.expanded(shares).reshape(phases, -1).cumsum(axis=0)
        totals = np.zeros_like(plans)
        for phase, plan in enumerate(plans):
            for i, each in gradients.items():
                value, gradient = each.at(plan, effort, rng)
                levels[phase, i] = 0.8 * (levels[phase, i] or value) + 0.2 * value
                totals[: phase + 1] += appraiser.signs[i] * gradient / (levels[phase, i] or 1)
        return space.reduced(totals.ravel())

    each_step = phases * sum(each.seconds for each in gradients.values())
    goal, deadline = Scalarisation(benefits, space.costs[0], each_step), clock.now() + seconds
    effort = min(max(seconds / _ASCENTS / _STEPS / each_step, 1), 100)
    for _ in range(_ASCENTS):
        start = rng.uniform(-0.5, 0.5, len(space.decisions))
        odds = finished(ascend(space, goal, math.inf, start, Schedule(_STEPS, effort)))
        plan, order = np.zeros(len(odds), np.uint8), np.argsort(-odds)
        extend(space.columns, plan, first_of_each_group(space, order), goal.costs, math.inf, True)
        for _ in range(phases):  # what did not fit its own phase may fit a later one
            order = order[~np.isin(space.groups[order], space.groups[plan > 0])]
            first = first_of_each_group(space, order)
            extend(space.columns, plan, first, goal.costs, math.inf, True)
            order = order[~np.isin(order, first)]
        held = space.expanded(plan).reshape(phases, -1).cumsum(axis=0)
        yield phases - held.sum(axis=0).astype(np.int64)
        if clock.now() > deadline:
            return


def _phased(problem: Problem, cost: Linear, budgets: Sequence[Value]) -> Problem:
    """State the rows that hold after each phase, over a copy of the decisions for each phase."""
    n, phases = len(problem.decisions), len(budgets)

    def by_then(
        terms: Sequence[tuple[int, int]], phase: int, least: Value | None, most: Value | None
    ) -> Constraint:
        copies = tuple((v + k * n, c) for k in range(phase + 1) for v, c in terms)
        return Constraint(Sparse(n * phases, copies), at_least=least, at_most=most)

    rows, once = [], set(range(1, n + 1))
    for row in problem.rows:
        packs = all(c > 0 for _, c in row.terms) and row.admits(0)
        for phase in range(phases - 1, phases - 2 if packs else -1, -1):
            if row.lower is not None or row.upper is not None:
                rows.append(by_then(row.terms, phase, row.lower, row.upper))
        if all(c == row.upper for _, c in row.terms):
            once.difference_update(v for v, _ in row.terms)
    rows += (by_then([(v, 1)], phases - 1, None, 1) for v in sorted(once))
    steps = [(v, int(c / cost.step)) for v, c in enumerate(cost.coefficients, start=1) if c]
    rows += (
        by_then(steps, phase, None, budget // cost.step) for phase, budget in enumerate(budgets)
    )
    return Problem(
        list(map(str, range(n * phases))), [Linear("cost", [*cost.coefficients] * phases)], rows
    )
