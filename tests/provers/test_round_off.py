"""Places where a rounded value meets a threshold, and a hair could delete feasible plans."""

import math
import subprocess
import sys
from pathlib import Path
from random import Random

import numba
import numpy as np
import pytest
import truth

import xor_smoo
from xor_smoo import ChanceConstraint, Count, Factor, Formula, Linear, Problem, Score, evaluate
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import Entry, Front
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.provers.benders.grid import Cells
from xor_smoo.provers.diagram.merging import _compared, merge_states

pytestmark = pytest.mark.usefixtures("inline")

TIE = 1.750422815595  # its thirteenth digit is a 5, so round-off decides the twelfth


def knapsack(costs, profits, start=(0, 0)):
    """Map each cost that can be spent to the greatest profit."""
    best = dict([start])
    for cost, profit in zip(costs, profits, strict=True):
        for spent, gained in list(best.items()):
            best[spent + cost] = max(best.get(spent + cost, 0), gained + profit)
    return best.items()


def names(n):
    return [f"x{i}" for i in range(n)]


def tied_loss(n):
    y = n + 1
    tables = Factor.over((y,), (0.2, 0.8)), Factor.over((y, y + 1), (0.6, 0.4, 0.5, 0.5))
    formula = Formula(n, y + 1, (y, y + 1), ((-1, -y),))
    return Count("loss", formula, (*tables, Factor((), (TIE,))), sense="min")


def test_a_score_a_hair_above_its_ceiling_stays_in_the_region():
    costs, profits = [1000, *range(2, 11)], [7 * i % 19 + 1 for i in range(10)]
    objectives = [tied_loss(10), Linear("cost", costs), Linear("profit", profits, "max")]
    tuning = Tuning(counter="elimination", without=("local-search", "enumeration"))
    outcome = search(
        Problem(names(10), objectives), Settings(workers=1, work_limit=80, tuning=tuning)
    )
    for cost, profit in knapsack(costs[1:], profits[1:]):
        assert any(corner[1] <= cost and corner[2] >= profit for corner in outcome.outer)


def test_a_threshold_a_hair_below_the_floor_is_not_dropped_by_the_grid():
    problem = Problem(names(40), [Count("ways", Formula(40, 41, (41,))), tied_loss(40)])
    assert Cells(problem).inner((1, -TIE * (1 + 1e-11)))[1] is not None


def test_a_limit_met_by_a_table_that_was_rounded_in_print_stays_feasible():
    n, y = 14, 15
    table = Factor.over((1, y), (0.5, 0.5, 0.6666666666, 0.3333333333))
    risk = Count("risk", Formula(n, y, (y,), ((y,),)), (table,), sense="min")
    costs, profits = range(1, n + 1), [7 * i % 19 + 1 for i in range(n)]
    problem = Problem(
        names(n),
        [Linear("cost", costs), Linear("profit", profits, "max")],
        [ChanceConstraint(risk, at_most=0.3333333333)],
    )
    tuning = Tuning(without=("local-search", "enumeration"))
    outcome = search(problem, Settings(workers=1, work_limit=40, tuning=tuning))
    assert outcome.stopped != "infeasible"
    for cost, profit in knapsack(costs[1:], profits[1:], (costs[0], profits[0])):
        assert any(corner[0] <= cost and corner[1] >= profit for corner in outcome.outer)


def test_a_state_is_lowered_before_another_is_dropped_even_with_no_slack_left():
    states, one = -np.array([[0.0], [0.001], [0.9]]), np.ones(1)
    steering = np.ones((1, 1)), np.zeros(3, np.int64), states.copy(), np.zeros((1, 1), np.int64)
    kept = merge_states(states, one, one, *steering, 200.0, 1)
    assert -states[kept, 0].min() >= 0.9


@pytest.mark.parametrize("rare", [1e-85, 1e-130])
def test_importance_weights_whose_squares_underflow(rare):
    formula = Formula(2, 7, (3, 4, 5, 6, 7), ((3, 7), (4, 7), (-1, 5), (-2, 6)))
    chances = {3: 1e-3, 4: 1e-3, 5: rare, 6: rare, 7: 1e-6}
    factors = tuple(Factor.over((v,), (1 - p, p)) for v, p in chances.items())
    problem = Problem("ab", [count := Count("risk", formula, factors, sense="min")])
    score = evaluate(problem, ["a", "b"], counter="sampling")["risk"]
    assert score.low <= truth.value(count, b"\1\1") <= score.high < 2 * score.low


@numba.njit
def compared(old, new, least, most, guide):
    return _compared(old, new, least, most, guide)


@pytest.mark.parametrize("size", [1, 3, 4, 7, 64, 1001])
def test_sums_in_lanes_agree_with_exact_ones_at_any_length(size):
    old, new, least, most, guide = np.exp(np.random.default_rng(size).normal(0, 20, (5, size)))
    above, below = np.maximum(old - new, 0), np.maximum(new - old, 0)
    exact = [math.fsum(terms) for terms in (above * most, below * least, above * guide)]
    sums = compared(old, new, least, most, guide)
    assert sums == pytest.approx(exact, rel=size * 2.0**-52, abs=0)


def test_no_bound_is_compiled_with_fastmath():
    sources = (Path(xor_smoo.__file__).parent / "provers").rglob("*.py")
    assert {"fastmath" in path.read_text(encoding="utf-8") for path in sources} == {False}


def test_the_master_solves_after_highs_has_run_with_other_threads():
    script = """
import highspy, numpy as np
from xor_smoo.provers.benders.highs import HighsProgram
other = highspy.Highs()
other.setOptionValue("output_flag", False)
other.setOptionValue("threads", 3)
other.addVars(1, np.zeros(1), np.ones(1))
other.run()
program = HighsProgram(-np.ones(1), np.zeros(1), np.ones(1))
program.add(np.array([[2.0]]), np.ones(1))
assert program.solve(np.zeros(1), np.ones(1))[0] == [0.5]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


RISK_AND_COST = Problem(
    "a", [Count("risk", Formula(1, 8, tuple(range(2, 9))), sense="min"), Linear("cost", [20])]
)


def test_gamma_never_rises_as_estimates_join_the_front_and_narrow():
    rng, front, certificate = Random(0), Front(), Certificate(RISK_AND_COST, 0.01)
    certificate.close([(-20, -3), (-5, -9)])
    gamma, needed = np.inf, 0
    for number in range(400):
        if number % 20 == 0:
            gamma, front = np.inf, Front()
        if front and rng.random() < 0.3:
            old = rng.choice(list(front))
            low, high = old.scores[0].interval
            high = rng.uniform(low, high)
            scores = Score(rng.uniform(low, high), (low, high)), old.scores[1]
            front.rescore(Entry.of(RISK_AND_COST, old.decision, scores))
        else:
            risk, width = rng.uniform(30, 40), rng.uniform(1, 1.5)
            scores = Score(risk, (risk / width, risk * width)), Score(rng.randint(3, 12))
            front.add(Entry.of(RISK_AND_COST, number.to_bytes(2), scores))
        gamma, before = certificate.gamma([entry.sure for entry in front]), gamma
        assert gamma <= before
        returned = certificate.essential(front)
        assert certificate.gamma([entry.sure for entry in returned]) == pytest.approx(gamma)
        needed += len(returned) < len(front)
    assert needed


@pytest.mark.parametrize("box", [(None, None), (-50, -10)])
def test_a_front_outside_the_region_withdraws_gamma(box):
    certificate = Certificate(RISK_AND_COST, 0.01)
    certificate.refute(box)
    assert certificate.contradicts([(-40, -5)])
    assert certificate.gamma([(-40, -5)]) is None
