"""Branch and bound over a diagram's modules, against enumeration."""

import math
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pytest
import truth
from hardening import random_hardening

import xor_smoo
from experiments.benchmark.references import REDUNDANCY
from xor_smoo import Constraint, Count, Factor, Formula, Problem
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.settings import Settings
from xor_smoo.provers.modules import reduction, tree
from xor_smoo.provers.modules.prover import attempt
from xor_smoo.runtime.context import Context

BRIDGE = (0, 1), (2, 3), (0, 4, 3), (2, 4, 1)


def redundant_system(rng, paths, spares, sense="max"):
    """Subsystems of parallel spares, of which each needs one, under two budgets.

    Return the problem, and for each subsystem its spares as (reliability, cost, weight).
    """
    size = 1 + max(map(max, paths))
    parts = [
        [(rng.uniform(0.5, 0.9), rng.randint(10, 40), rng.randint(10, 40)) for _ in range(spares)]
        for _ in range(size)
    ]
    flat = [part for subsystem in parts for part in subsystem]
    n = len(flat)
    works = [2 * n + 1 + k for k in range(size)]
    ways = [2 * n + size + 1 + k for k in range(len(paths))]
    clauses = [
        (-v, *range(n + 1 + k * spares, n + 1 + (k + 1) * spares)) for k, v in enumerate(works)
    ]
    clauses += [(-way, works[k]) for way, path in zip(ways, paths, strict=True) for k in path]
    factors = [Factor.over((i, n + i), (1, 0, 1 - p, p)) for i, (p, _, _) in enumerate(flat, 1)]
    formula = Formula(n, ways[-1], tuple(range(n + 1, 2 * n + 1)), (*clauses, tuple(ways)))
    rows = [Constraint([part[j] for part in flat], at_most=36 * size) for j in (1, 2)]
    rows += [Constraint([i // spares == k for i in range(n)], at_least=1) for k in range(size)]
    return Problem(range(n), [Count("works", formula, factors, sense=sense)], rows), parts


def best_reliability(paths, parts):
    """Try every choice of spares, and add up the states of the subsystems that have a path."""
    choices = np.array(list(product((0, 1), repeat=len(parts[0])))[1:])
    picks = np.indices([len(choices)] * len(parts)).reshape(len(parts), -1)
    tables = np.array(parts)
    spent = sum((choices @ own[:, 1:])[pick] for own, pick in zip(tables, picks, strict=True))
    picks = picks[:, (spent <= 36 * len(parts)).all(axis=1)]
    down = [np.prod(1 - choices * t[:, 0], axis=1)[p] for t, p in zip(tables, picks, strict=True)]
    return sum(
        math.prod(1 - q if up else q for q, up in zip(down, state, strict=True))
        for state in product((0, 1), repeat=len(parts))
        if any(all(state[k] for k in path) for path in paths)
    ).max()


def proved(problem, incumbent=None):
    """Run the prover alone in the shortest jobs. Return its ceilings, its plans and its reason."""
    context, ceilings, plans = Context(problem, Settings(work_limit=1)), [], []
    while True:
        result = attempt(context, incumbent, 1e-9)
        ceilings += [threshold for (threshold,) in result.refuted]
        plans += result.found
        if result.retired:
            return ceilings, plans, result.reason


def random_rows(rng, n):
    for _ in range(rng.randint(1, 4)):
        chosen = rng.sample(range(n), rng.choice((2, 3, n, n)))
        low = rng.choice((-3, 0, 1, 1))
        costs = [rng.randint(low, 9) * (i in chosen) for i in range(n)]
        side = rng.choice(("at_most", "at_most", "at_most", "at_least", "equals"))
        yield Constraint(costs, **{side: sum(c for c in costs if rng.random() < 0.5)})


def random_case(seed):
    rng = Random(seed)
    if seed % 3:
        n = 7
        count = random_hardening(rng, n, rng.choice((5, 7)), rng.choice((4, 8)))
    else:
        n = 4
        count = truth.random_count(rng, n, features=("min", "rewards"))
    return Problem(range(n), [count], list(random_rows(rng, n)))


@pytest.mark.parametrize(("cells", "pairings"), [(2**14, (4, 4000)), (3, (1,))])
def test_every_ceiling_holds_and_the_last_is_the_optimum(monkeypatch, cells, pairings):
    monkeypatch.setattr(tree, "_MOST_CELLS", cells)
    monkeypatch.setattr(tree, "_STEPS_AT_ONCE", 20)
    monkeypatch.setattr(reduction, "_MOST_PAIRINGS", pairings)
    solved = infeasible = 0
    for seed in range(240):
        problem = random_case(seed)
        context = Context(problem, Settings(work_limit=1))
        feasible = [x for x in truth.decisions(len(problem.decisions)) if problem.feasible(x)]
        gains = {e.decision: e.gains[0] for e in context.score_many(feasible, context.common)}
        incumbent = Random(seed).choice([None, *gains.values()])
        ceilings, plans, reason = proved(problem, incumbent)
        if reason:
            continue
        if not gains:
            assert ceilings[-1] is None, seed
            infeasible += 1
            continue
        best = max(gains.values())
        assert all(Fraction(top) >= best - abs(best) * Fraction(1, 10**11) for top in ceilings)
        assert ceilings[-1] == pytest.approx(best, rel=1e-10, abs=1e-100), seed
        reached = [gains[plan] for plan in plans] + [incumbent] * (incumbent is not None)
        assert max(reached) == pytest.approx(best, rel=1e-10), seed
        solved += 1
    assert solved > 80
    assert infeasible > 3


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_and_proves_the_best_spares_for_a_bridge(seed):
    problem, parts = redundant_system(Random(seed), BRIDGE, 4)
    ceilings, plans, _ = proved(problem)
    assert ceilings[-1] == pytest.approx(best_reliability(BRIDGE, parts), rel=1e-10)
    assert problem.feasible(plans[-1])


def test_a_long_series_is_solved_as_a_knapsack_would_be():
    problem, parts = redundant_system(Random(0), [range(25)], 3)
    best = np.ones((36 * 25 + 1,) * 2)  # by what may be spent of each budget
    for subsystem in np.array(parts):
        before, best = best, np.zeros_like(best)
        for choice in list(product((False, True), repeat=3))[1:]:
            cost, weight = subsystem[list(choice), 1:].sum(axis=0).astype(int)
            chance = 1 - np.prod(1 - subsystem[list(choice), 0])
            after = best[cost:, weight:]
            np.maximum(after, chance * before[:-cost, :-weight], out=after)
    assert proved(problem)[0][-1] == pytest.approx(best[-1, -1], rel=1e-10)


def test_a_run_ends_once_the_optimum_is_proved():
    paths = [(*path, 5, 6, 7) for path in BRIDGE] + [(8, 9, 5), (8, 4, 3, 7)]
    problem, _ = redundant_system(Random(1), paths, 6)
    result = xor_smoo.solve(problem, work_limit=30, workers=1)
    assert (result.gamma, result.stopped) == (1, "complete")
    assert result.statistics["closed_by_modules"]
    assert result.front[0].values[0] == pytest.approx(proved(problem)[0][-1], rel=1e-10)


@pytest.mark.parametrize(("name", "optimum"), REDUNDANCY.items())
def test_it_proves_the_published_optima(shared, name, optimum):
    problem = read_problem(shared / "cases/redundancy" / name)
    ceilings, _, _ = proved(problem, incumbent=0.99 * optimum)
    assert ceilings[-1] == pytest.approx(optimum, abs=5e-7)


def test_it_says_why_it_cannot_take_a_decision_with_two_effects():
    factors = [Factor.over((1, v), (0.5, 0.5, 0.1, 0.9)) for v in (3, 4)]
    count = Count("works", Formula(2, 5, (3, 4, 5), ((3, 5), (4, -5), (2, 3, 4))), factors)
    ceilings, _, reason = proved(Problem("ab", [count], [Constraint([1, 1], at_most=1)]))
    assert not ceilings
    assert "several levels" in reason
