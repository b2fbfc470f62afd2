import random
import time
from itertools import product

import pytest
import truth
from pymoo.algorithms.moo import age

from baselines.run import run_baseline
from baselines.settings import BASELINES
from xor_smoo.errors import InputError
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Score

every_algorithm = pytest.mark.parametrize("algorithm", BASELINES)

FLIPPED = Formula(12, 24, tuple(range(13, 25)), tuple((-v, -12 - v) for v in range(1, 13)))


def knapsack(items, objectives, capacity):
    rng = random.Random(0)
    rows = [[rng.randint(1, 30) for _ in range(items)] for _ in range(objectives)]
    return Problem(
        map(str, range(items)),
        [Linear(f"profit {i}", row, "max") for i, row in enumerate(rows)],
        [Constraint([1] * items, at_most=capacity)],
    )


def gates(size, counter=None):
    """Each decision frees one counted variable, so the count is 2 to the number selected."""
    clauses = tuple((v, -(size + v)) for v in range(1, size + 1))
    formula = Formula(size, 2 * size, tuple(range(size + 1, 2 * size + 1)), clauses)
    objectives = [Count("ways", formula, counter=counter), Linear("cost", range(1, size + 1))]
    return Problem(map(str, range(size)), objectives)


class Spy:
    def __init__(self, bits=1, delay=0.0):
        self.bits, self.delay, self.asked = bits, delay, []

    def count(self, decision, accuracy):
        self.asked.append((decision, accuracy))
        time.sleep(self.delay)
        return Score(2 ** (self.bits * sum(decision)))


def test_age_moea_compiles_nothing_on_the_clock():
    """This comes first, so that no other test has compiled anything."""
    kernels = (age.AGEMOEASurvival.minkowski_distances, age.find_corner_solutions)
    run_baseline(knapsack(2, 2, capacity=1), "age-moea", seconds=60)
    compiled = [list(kernel.signatures) for kernel in kernels]
    for objectives in (1, 2, 3, 5):
        run_baseline(knapsack(40, objectives, capacity=6), "age-moea", seconds=0.15)
    assert [kernel.signatures for kernel in kernels] == compiled


@every_algorithm
@pytest.mark.parametrize("objectives", [1, 2, 5])
def test_a_small_space_is_exhausted_and_gives_the_exact_front(algorithm, objectives):
    problem = knapsack(4, objectives, capacity=2)
    feasible = [bytes(bits) for bits in product([0, 1], repeat=4) if sum(bits) <= 2]
    points = {tuple(o.value(decision) for o in problem.objectives) for decision in feasible}
    front = {
        p for p in points if not any(q != p and min(map(int.__sub__, q, p)) >= 0 for q in points)
    }

    run = run_baseline(problem, algorithm, seconds=60)
    assert run.exhausted
    assert run.evaluations == len(feasible)
    assert sorted(run.front) == sorted(front)


@every_algorithm
def test_the_archive_is_feasible_and_improves(algorithm):
    problem = knapsack(60, 3, capacity=6)
    run = run_baseline(problem, algorithm, seconds=0.7)
    assert not run.exhausted
    assert run.seconds >= 0.7
    assert all(map(problem.feasible, run.decisions))
    assert run.front == tuple(tuple(o.value(d) for o in problem.objectives) for d in run.decisions)
    assert run.history[-1].front == run.front != run.history[0].front


@every_algorithm
def test_counts_beyond_float_range_are_searched_with_a_rough_cached_counter(algorithm):
    spy = Spy(bits=500)
    run = run_baseline(gates(12, spy), algorithm, seconds=0.4)
    searched = spy.asked[2:]  # after the warm-up
    assert len({decision for decision, _ in searched}) == len(searched)
    assert all(accuracy.rough for _, accuracy in searched)
    assert max(count for count, _ in run.front) > 2**2000


@every_algorithm
def test_an_infeasible_problem_has_an_empty_archive(algorithm):
    weights = [2 * 3**power for power in range(14)]
    problem = Problem(
        map(str, range(14)),
        [Linear("a", range(14)), Linear("b", range(14), "max")],
        [Constraint(weights, equals=4)],
    )
    run = run_baseline(problem, algorithm, seconds=0.2)
    assert run.generations > 0
    assert (run.front, run.evaluations) == ((), 0)


def test_the_time_limit_holds_inside_a_generation():
    run = run_baseline(gates(30, Spy(delay=0.05)), "nsga2", seconds=0.3)
    assert run.generations == 0
    assert 1 <= run.evaluations <= 6
    assert run.front


def test_a_score_that_arrives_late_is_discarded():
    assert run_baseline(gates(30, Spy(delay=0.2)), "nsga2", seconds=0.1).front == ()


@pytest.mark.parametrize("counter", ["auto", "elimination", "ganak", "toulbar2"])
def test_each_counter_gives_the_known_front(counter):
    run = run_baseline(gates(3), "nsga2-binary", seconds=60, counter=counter)
    values = [value for point in sorted(run.front) for value in point]
    assert values == pytest.approx([1, 0, 2, 1, 4, 3, 8, 6])


@pytest.mark.parametrize("seed", range(12))
def test_risks_rewards_and_chance_constraints_give_the_exact_front(seed):
    problem = truth.random_problem(random.Random(seed), most_decisions=4, features=truth.ALL)
    run = run_baseline(problem, "nsga2-binary", seconds=60)
    values = truth.all_values(problem)
    assert set(run.decisions) <= values.keys()
    found, senses = [values[x] for x in run.decisions], [o.sense for o in problem.objectives]
    for point in values.values():
        signs = [1 if sense == "max" else -1 for sense in senses]
        assert any(
            all(s * (a - b) >= -1e-9 * abs(b) for s, a, b in zip(signs, own, point, strict=True))
            for own in found
        )


class Risk:
    """Each decision cuts the risk tenfold. Rough estimates are up to ten times too hopeful."""

    def __init__(self, exact):
        self.exact = exact

    def count(self, decision, accuracy):
        risk = 10.0 ** -sum(decision)
        if self.exact:
            return Score(risk)
        if accuracy.rough:
            return Score(risk * random.Random(decision).uniform(0.1, 1), (risk / 20, risk * 2))
        return Score(risk, (risk / 1.01, risk * 1.01))


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga2-binary"])
def test_a_risk_is_minimised_over_many_decades(algorithm):
    risk = Count("risk", FLIPPED, counter=Risk(True), sense="min")
    problem = Problem(map(str, range(12)), [risk, Linear("cost", [1] * 12)])
    run = run_baseline(problem, algorithm, seconds=1000, evaluation_seconds=1)
    assert {(10.0**-n, n) for n in range(2, 11)} <= set(run.front)


def test_a_plan_that_met_a_chance_constraint_by_luck_is_replaced():
    risk = Count("risk", FLIPPED, counter=Risk(False))
    limit = ChanceConstraint(risk, at_most=5e-9)
    problem = Problem(map(str, range(12)), [Linear("cost", [1] * 12)], [limit])
    run = run_baseline(problem, "nsga2-binary", seconds=1000, evaluation_seconds=1)
    assert (run.history[-2].front, run.front) == (((8,),), ((9,),))


def test_a_slow_counter_is_emulated_by_charging_the_clock():
    run = run_baseline(gates(12, Spy()), "nsga2", seconds=100, evaluation_seconds=30)
    assert run.evaluations == len(run.visited) == 3


def test_a_first_population_that_is_cut_short_still_spans_the_densities():
    problem = Problem(map(str, range(60)), [Linear("a", [1] * 60), Linear("b", [1] * 60, "max")])
    run = run_baseline(problem, "nsga2-binary", seconds=3600, evaluation_seconds=120)
    sizes = [sum(decision) for decision in run.visited]
    assert len(sizes) < 31
    assert min(sizes) < 10
    assert max(sizes) > 50


def test_a_problem_without_decisions_is_scored_once():
    run = run_baseline(Problem([], [Count("ways", Formula(0, 2, (1, 2)))]), "rvea", seconds=60)
    assert (run.decisions, run.front) == ((b"",), ((4,),))


def test_an_unknown_algorithm_is_refused():
    with pytest.raises(InputError, match="one of nsga2"):
        run_baseline(gates(2), "nsga3", seconds=1)
