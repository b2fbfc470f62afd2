"""The paper's lemma, oracle and theorems, as statistical tests."""

import math
from dataclasses import replace
from random import Random

import pytest
import truth
from gated import gated_formula
from scipy.stats import binom

from xor_smoo.encoding.embedding import embed_factors
from xor_smoo.errors import InputError, TooLargeError
from xor_smoo.methods.grid import Grid
from xor_smoo.methods.paper import method as paper
from xor_smoo.methods.paper.algorithms import copies_needed, xor_counting, xor_sat, xor_smoo
from xor_smoo.methods.paper.plan import w_xor_smoo
from xor_smoo.methods.select import search
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.oracles.select import Reply

pytestmark = pytest.mark.usefixtures("inline")
PAPER = Settings(method="paper", workers=1, delta=0.1)


def rivals(first=(13, 6, 0), second=(0, 7, 12)):
    """Choose one of three: counts (2^13, 1), (2^6, 2^7) or (1, 2^12), no two within 32."""
    counts = [Count("a", gated_formula(first)), Count("b", gated_formula(second))]
    values = {bytes(3): (1, 1)} | {
        bytes(i == j for j in range(3)): (2 ** first[i], 2 ** second[i]) for i in range(3)
    }
    return Problem("xyz", counts, [Constraint([1, 1, 1], at_most=1)]), values


@pytest.mark.parametrize("gap", [2, 3])
def test_the_xor_counting_lemma(gap):
    rng, trials = Random(gap), 400
    formula = Formula(1, 12, tuple(range(2, 13)), ((2, 3), (-4, 1), (5, -6, 7)))
    models = truth.value(Count("f", formula), b"\0")
    fewer, more = math.floor(math.log2(models)) - gap, math.ceil(math.log2(models)) + gap
    missed = sum(not xor_counting(formula, fewer, b"\0", rng) for _ in range(trials))
    lucky = sum(xor_counting(formula, more, b"\0", rng) for _ in range(trials))
    assert missed <= binom.ppf(0.999, trials, 1 / (1 + 2**gap))
    assert 0 < lucky <= binom.ppf(0.999, trials, 2**-gap)


def test_copies_follow_the_binomial_tail_or_the_papers_formula():
    for gap, confidence in ((2, 3.0), (2, 41.93), (3, 41.93), (5, 170.0)):
        m = copies_needed(gap, confidence)
        tails = [binom.logsf(k // 2, k, 2.0**-gap) for k in (m, m - 2)]
        assert m % 2 == 1
        assert tails[0] <= -confidence < tails[1]
    assert copies_needed(2, 41.93) == 271
    assert copies_needed(2, 41.93, "chernoff") == math.ceil(360 * 41.93)
    assert copies_needed(3, 100, "chernoff") == pytest.approx(1476, abs=1)


def test_the_oracles_three_cases():
    problem, values = rivals()
    grid = Grid(problem, tuple(map(embed_factors, problem.objectives)))
    wrong = 0
    for seed in range(8):
        for xors, must in (((4, 5), "sat"), ((11, 0), "sat"), ((9, 3), "unsat"), ((7, 7), None)):
            levels = tuple(count + 1 for count in xors)
            reply = xor_sat(grid, levels, 2, math.log(0.02), Random(f"{seed}{xors}"))
            wrong += reply.verdict != (must or reply.verdict)
            if reply.verdict == "sat":
                reached = values[reply.decision]
                wrong += any(v < 2 ** (x - 2) for v, x in zip(reached, xors, strict=True))
    assert wrong <= binom.ppf(0.999, 32, 0.02)


def test_both_frontier_theorems():
    problem, values = rivals()
    wrong = 0
    for seed in range(3):
        outcome = search(problem, replace(PAPER, seed=seed, delta=0.01))
        assert (outcome.gamma, outcome.stopped) == (32, "complete")
        sketch = [[t or 1 for t in a.thresholds] for a in outcome.grid if a.verdict == "sat"]
        returned = [values[problem.decision(point.selected)] for point in outcome.front]
        wrong += not (
            truth.is_approximate(problem, 8, sketch, values.values())
            and truth.is_approximate(problem, 8, values.values(), map(tuple, sketch))
            and truth.is_approximate(problem, 32, returned, values.values())
            and truth.is_approximate(problem, 1, outcome.outer, values.values())
        )
    assert wrong == 0


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_the_walk_finds_what_the_sweep_finds_with_fewer_queries(objectives):
    for seed in range(20):
        rng = Random(seed)
        top = (9,) * objectives
        peaks = [tuple(rng.randint(0, 9) for _ in top) for _ in range(rng.randint(0, 4))]
        asked = []

        def oracle(levels, peaks=peaks, asked=asked):
            asked.append(levels)
            return next((bytes(p) for p in peaks if all(map(int.__le__, levels, p))), None)

        walked, cost = xor_smoo(top, oracle), len(asked)
        assert walked == xor_smoo(top, oracle, sweep=True)
        assert set(map(bytes, walked)) == set(walked.values())
        assert cost <= 10**objectives / max(objectives - 1, 1) ** 2


@pytest.mark.parametrize("backend", ["cryptominisat", "cpsat"])
def test_costs_zero_counts_and_powers(backend):
    formula = replace(gated_formula((1, 2)), clauses=(*gated_formula((1, 2)).clauses, (1, 2)))
    problem = Problem("xy", [Count("ways", formula), Linear("cost", [1, 20])])
    settings = replace(PAPER, backend=backend, epsilon=5, gamma=30, delta=0.5)
    outcome = search(problem, settings)
    assert outcome.parameters["power"] == 2
    assert outcome.gamma == pytest.approx(2**4.5)
    assert outcome.backends == (backend,)
    assert (0, 0) in [point.values for point in outcome.front]
    returned = [point.values for point in outcome.front]
    assert truth.is_approximate(
        problem, outcome.gamma, returned, truth.all_values(problem).values()
    )


@pytest.mark.parametrize("least", [1, 0])
def test_the_weighted_theorem(least):
    """With L > 0 the paper's embedding applies, and with L = 0 the per-factor one."""

    def count(name, table):
        return Count(name, Formula(1, 2, (2,)), (Factor.over((1, 2), table),))

    problem = Problem("x", [count("a", (least, 1, 300, 200)), count("b", (500, 100, least, 1.5))])
    outcome = search(problem, replace(PAPER, tuning=Tuning(bits=9)))
    if least:
        assert outcome.gamma == pytest.approx(2 ** (5 + math.log2(1 + 499 / (2**5 * 2**9))))
    assert 32 <= outcome.gamma < 33
    assert {point.values for point in outcome.front} == set(truth.all_values(problem).values())


def test_the_corollarys_parameters():
    count = Count("f", Formula(1, 2, (2,)), (Factor.over((1, 2), (1, 2, 3, 101)),))
    plan = w_xor_smoo(Problem("x", [count]), replace(PAPER, gamma=4))
    bits = math.ceil(math.log2(100) - math.log2(4 - 2))
    assert (plan.power, plan.grid.axes[0].levels) == (5, 5 * (1 + bits))
    assert 2 < plan.gamma <= 4


def test_an_unknown_answer_withdraws_the_theorem(monkeypatch):
    problem, values = rivals((8, 4, 0), (0, 4, 8))
    ask = paper._ask

    def flaky(bench, plan, levels, effort):
        return (
            Reply("unknown", None, "cpsat") if levels[0] == 4 else ask(bench, plan, levels, effort)
        )

    monkeypatch.setattr(paper, "_ask", flaky)
    outcome = search(problem, PAPER)
    assert outcome.statistics["unknown"] > 0
    assert "withdrawn" in outcome.notes[-1]
    returned = [point.values for point in outcome.front]
    assert outcome.gamma != 32
    assert truth.is_approximate(problem, outcome.gamma, returned, values.values())


def test_a_resumed_run_asks_nothing_twice(tmp_path):
    problem, _ = rivals((4, 2, 0), (0, 2, 4))
    whole = search(problem, PAPER)
    cut = search(problem, replace(PAPER, work_limit=5), checkpoint=tmp_path / "c.json")
    rest = search(problem, PAPER, checkpoint=tmp_path / "c.json", resume=True)
    assert cut.stopped == "work_limit"
    assert (rest.gamma, rest.statistics["queries"]) == (32, whole.statistics["queries"])


def test_delta_is_shared_among_all_grid_points_and_all_decisions():
    problem = Problem("abcdefghij", [Count("f", gated_formula((2,) * 10))])
    plan = w_xor_smoo(problem, PAPER)
    errors = [binom.sf(m // 2, m, 1 / 4) * 2 * 2**10 * 22 for m in (plan.copies, plan.copies - 2)]
    assert plan.grid.size == 22
    assert errors[0] <= PAPER.delta < errors[1]


def test_an_unsat_refutes_only_counts_beyond_the_gap():
    grid = w_xor_smoo(rivals()[0], PAPER).grid
    assert grid.thresholds((6, 1)) == (2**5, 1)
    assert grid.refuted((6, 1), gap=2) == pytest.approx((2**7, 0))


def test_a_run_that_cannot_fit_is_refused():
    problem = Problem("xy", [Count("f", gated_formula((200, 200)))])
    with pytest.raises(TooLargeError, match=r"GB.*--gamma"):
        search(problem, replace(PAPER, gamma=1.05))


def test_large_coefficients_do_not_make_cplex_call_a_problem_infeasible():
    rows = [
        Constraint([999995, 999980, 999987, 999999], at_most=1999994),
        Constraint([999981, 999987, 999996, 1000000], at_least=1999981),
    ]
    problem = Problem("abcd", [Linear("cost", [1, 2, 3, 4])], rows)
    outcome = search(problem, replace(PAPER, backend="cplex"))
    assert (outcome.stopped, outcome.backends) == ("complete", ("cplex",))
    assert not truth.faults(problem, outcome, truth.all_values(problem))


def test_both_methods_take_rewards():
    """Decision x frees a variable that one term rewards; the other's literal is existential."""
    formula = Formula(2, 4, (3,), ((1, -3), (2, -4)))
    count = Count("gain", formula, rewards=((3, 16), (4, 1)))
    problem = Problem("xy", [count, Linear("cost", [40, 1])])
    values = truth.all_values(problem)
    proved = search(problem, replace(PAPER, epsilon=4))
    assert 128 <= proved.gamma <= 128 * 1.25
    assert not truth.faults(problem, proved, values)
    completed = Tuning(completion="random")
    settings = Settings(method="progressive", workers=1, work_limit=150, tuning=completed)
    found = search(problem, settings)
    assert {point.values for point in found.front} >= {(1, 1), (16, 40), (18, 41)}


def test_the_factor_asked_for_covers_the_rounding_of_rewards():
    count = Count("gain", Formula(1, 2, (2,)), rewards=((2, 1), (-2, 2.3)))
    assert w_xor_smoo(Problem("x", [count]), replace(PAPER, gamma=8)).gamma <= 8


@pytest.mark.parametrize("method", ["paper", "progressive"])
def test_risks_and_chance_constraints_are_refused_with_the_reason(method):
    count, settings = Count("loss", gated_formula((1,))), replace(PAPER, method=method)
    with pytest.raises(
        InputError, match=rf"{method} method.*'loss' is a minimised count.*certified"
    ):
        search(Problem("x", [replace(count, sense="min")]), settings)
    with pytest.raises(InputError, match=r"constraint on 'loss'.*certified"):
        search(Problem("x", [Linear("cost", [1])], [ChanceConstraint(count, at_least=2)]), settings)


def test_an_infeasible_problem():
    problem = Problem("x", [Linear("cost", [1])], [Constraint([1], at_least=2)])
    for method in ("paper", "progressive"):
        outcome = search(problem, replace(PAPER, method=method))
        assert (outcome.front, outcome.stopped) == ((), "infeasible")
