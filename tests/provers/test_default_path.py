"""The path that users take: a limit on the clock, two worker processes and a late compiler."""

import math
from itertools import product
from random import Random

import truth

from xor_smoo import Count, Factor, Formula, Linear, Problem, solve
from xor_smoo.runtime import context, run


def series_of_pairs(pairs):
    """Return a chain in which each stage needs one of two parts, and the stages' failure tables."""
    rng, n = Random(0), 2 * pairs
    chances = [(p := rng.randint(2, 5) / 10, p / 4) for _ in range(n)]
    factors = [
        Factor.over((x, n + x), (plain, 1 - plain, hardened, 1 - hardened))
        for x, (plain, hardened) in enumerate(chances, start=1)
    ]
    clauses = tuple((n + 2 * k + 1, n + 2 * k + 2) for k in range(pairs))
    works = Count("works", Formula(n, 2 * n, tuple(range(n + 1, 2 * n + 1)), clauses), factors)
    cost = Linear("cost", [rng.randint(1, 9) for _ in range(n)])
    return Problem([f"x{i}" for i in range(n)], [works, cost]), chances


class Impatient(context.Context):
    """A worker that has no time to compile, as on a large problem."""

    def __init__(self, *arguments):
        context._FIRST_EFFORT = 0
        super().__init__(*arguments)


def test_every_claim_holds_before_and_after_an_exact_counter_takes_over(monkeypatch):
    monkeypatch.setattr(run, "Context", Impatient)
    problem, chances = series_of_pairs(7)
    values = {}
    for plan in map(bytes, product((0, 1), repeat=14)):
        fails = [pair[bit] for pair, bit in zip(chances, plan, strict=True)]
        works = math.prod(1 - a * b for a, b in zip(fails[::2], fails[1::2], strict=True))
        values[plan] = works, problem.objectives[1].value(plan)
    best = {cost: works for works, cost in sorted(values.values())}
    told = []
    result = solve(
        problem, time_limit=120, gamma=1.001, workers=2, delta=1e-6, progress=told.append
    )
    assert {"sampling"} < set(result.parameters["counter"].split(","))
    assert not truth.faults(problem, result, values)
    gammas = [progress.gamma or math.inf for progress in told]
    assert gammas == sorted(gammas, reverse=True)
    assert result.gamma <= 1.001
    for gamma, plans in {(p.gamma, p.decisions) for p in told if p.gamma}:
        reached = [values[plan] for plan in plans]
        assert truth.is_approximate(problem, gamma, reached, zip(best.values(), best, strict=True))
