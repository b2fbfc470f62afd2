"""The ascent under rows, chance constraints and sums that are no costs, against enumeration."""

from dataclasses import replace
from itertools import permutations
from random import Random
from statistics import geometric_mean

import numpy as np
import pytest
from side_rows import KINDS, rows_of, small_network

from xor_smoo import ChanceConstraint, Constraint, Linear, Problem
from xor_smoo.frontier.front import Entry, candidates_for
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Score
from xor_smoo.runtime.context import Context
from xor_smoo.search.fractional.precedence import Precedences
from xor_smoo.search.fractional.projection import project
from xor_smoo.search.fractional.rounding import rounded
from xor_smoo.search.fractional.search import FractionalSearch
from xor_smoo.search.fractional.space import Space


def ascended(problem):
    search, found = FractionalSearch(Context(problem, Settings(work_limit=1)), 0), {}
    for turn in range(3):
        useful = [entry for entry in found.values() if entry.feasible]
        found |= {e.decision: e for e in search.improve(useful, [], 0.2, Random(turn)).entries}
    return list(found)


@pytest.mark.parametrize("kind", KINDS)
def test_the_ascent_comes_near_the_best_plan_at_each_budget(kind):
    problem, values = small_network(rng := Random(0), 0.2)
    problem = replace(problem, constraints=rows_of(kind, problem.decisions, rng))
    feasible = [values[plan] for plan in values if problem.feasible(plan)]
    found = [values[plan] for plan in ascended(problem) if problem.feasible(plan)]

    def best(points, budget):
        return min(loss for loss, cost in points if cost <= budget)

    budgets = np.quantile([cost for _, cost in feasible], [0.25, 0.5, 0.75, 1])
    assert geometric_mean(best(found, b) / best(feasible, b) for b in budgets) < 1.1


def test_the_ascent_finds_a_cheap_plan_within_a_limit_on_the_loss():
    problem, values = small_network(Random(1), 0.2)
    limit = np.quantile([loss for loss, _ in values.values()], 0.2)
    chance = ChanceConstraint(problem.counts[0], at_most=limit)
    row = Constraint([1] * 10, at_most=9)  # with none, so small a problem is left to exact flips
    found = ascended(Problem(problem.decisions, [problem.linears[1]], [chance, row]))
    ours, least = (
        min(values[p][1] for p in own if values[p][0] <= limit) for own in (found, values)
    )
    assert ours <= 1.1 * least


def test_the_ascent_trades_a_count_for_a_bonus_within_a_budget():
    network, values = small_network(rng := Random(0), 0.2)
    jobs = Linear("jobs", [rng.randint(0, 9) for _ in range(10)], sense="max")
    budget = Constraint(network.linears[1].coefficients, at_most=20)
    problem = Problem(network.decisions, [network.counts[0], jobs], [budget])
    found, feasible = ascended(problem), list(filter(problem.feasible, values))
    for least in (0, 0.9 * max(map(jobs.value, feasible))):
        ours, best = (
            min(values[plan][0] for plan in plans if jobs.value(plan) >= least)
            for plans in (found, feasible)
        )
        assert ours <= 1.1 * best


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_ascent_takes_a_sum_with_both_signs(sense, sign):
    network, values = small_network(Random(2), 0.2)
    net_cost = Linear("net", [-3, -1, *network.linears[1].coefficients[2:]])
    stated = Linear("net", [sign * c for c in net_cost.coefficients], sense=sense)
    row = Constraint([1] * 10, at_most=9)
    found = ascended(Problem(network.decisions, [network.counts[0], stated], [row]))
    for budget in (-4, 5, 15):
        ours, best = (
            min(values[plan][0] for plan in plans if net_cost.value(plan) <= budget)
            for plans in (found, values)
        )
        assert ours <= 1.1 * best


def test_decisions_that_save_money_are_complemented():
    space = Space(Problem("abc", [Linear("savings", [1, 3, 0], sense="max")]))
    assert space.costs.tolist() == [[0.25, 0.75, 0]]
    assert space.expanded(np.array([1.0, 0, 1])).tolist() == [0, 1, 1]
    assert space.variables_of(np.array([[0, 1, 1]], np.uint8)).tolist() == [[1, 0, 1]]


def test_a_candidate_with_room_to_spare_outlasts_a_cheaper_one_at_the_limit():
    network, _ = small_network(Random(0), 0.2)
    chance = ChanceConstraint(network.counts[0], at_most=3)
    problem = Problem(network.decisions, [network.linears[1]], [chance])
    candidates = candidates_for(problem)
    for cost, loss in ((5, 2.99), (6, 2.5), (7, 2.6), (8, 1.9), (9, 1.0)):
        estimate = Score(loss, (0.8 * loss, 1.2 * loss))
        candidates.add(Entry.of(problem, bytes([cost]), (Score(cost),), (estimate,)))
    assert [entry.decision[0] for entry in candidates] == [5, 6, 8]


@pytest.mark.parametrize("seed", range(10))
def test_pooling_orders_a_forest_as_well_as_any_order_does(seed):
    rng = np.random.default_rng(seed)
    later = np.flatnonzero(rng.random(5) < 0.7) + 1
    earlier, benefits, costs = rng.integers(later), rng.random(6), rng.uniform(0.1, 1, 6)
    ratios, order = Precedences(later, earlier).pooled(benefits / costs, costs)

    def allowed(order):
        return (np.argsort(order)[earlier] < np.argsort(order)[later]).all()

    def delay(order):
        return benefits[order] @ costs[order].cumsum()

    assert allowed(order)
    assert (ratios[later] <= ratios[earlier]).all()
    orders = filter(allowed, map(list, permutations(range(6))))
    assert delay(order) == pytest.approx(min(map(delay, orders)))


def test_decisions_that_need_each_other_are_pooled():
    cycle = Precedences(np.array([0, 1, 2]), np.array([1, 2, 0]))
    ratios, order = cycle.pooled(np.array([1.0, 2, 9, 5]), np.ones(4))
    assert ratios == pytest.approx([4, 4, 4, 5])
    assert order[0] == 3


def test_projection_moves_the_cheap_decisions_most_until_the_row_holds():
    space = Space(
        Problem("abcd", [Linear("cost", [1] * 4)], [Constraint([1, 1, 1, 0], at_least=2)])
    )
    project(space.others, odds := np.full(4, -2.0), np.array([1.0, 2, 3, 1]))
    assert (1 / (1 + np.exp(-odds[:3]))).sum() == pytest.approx(2, abs=0.05)
    assert (odds + 2) * [1, 2, 3, 1] == pytest.approx([odds[0] + 2] * 3 + [0])


@pytest.mark.parametrize("kind", KINDS)
def test_any_order_is_rounded_to_a_plan_that_meets_the_rows(kind):
    rng, names = Random(0), [f"x{k}" for k in range(200)]
    cost = Linear("cost", [rng.randint(1, 9) for _ in names])
    space = Space(problem := Problem(names, [cost], rows_of(kind, names, rng)))
    size, spent = len(space.decisions), []
    budgets = {"either": (0.7, 0.95), "knapsack": (0.1, 0.3)}.get(kind, (0.1, 0.6))
    for budget in budgets:
        order = np.array(rng.sample(range(size), size))
        plan = rounded(space, np.zeros(size, np.uint8), order, space.costs[0], budget)
        assert problem.feasible(space.expanded(plan).astype(np.uint8).tobytes())
        spent.append(space.costs[0] @ plan)
    assert spent == pytest.approx(budgets, abs=0.1)  # a repair may add or drop some
