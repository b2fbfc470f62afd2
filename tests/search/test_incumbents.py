"""The staircase of the best plans, on fronts whose shape is known."""

import numpy as np
import pytest

from xor_smoo import Linear, Problem
from xor_smoo.frontier.front import Entry
from xor_smoo.model.values import Score
from xor_smoo.search.fractional.incumbents import Incumbents
from xor_smoo.search.fractional.space import Space

ITEMS = 100
COSTS = np.full(ITEMS, 1 / ITEMS)


def incumbents(value, sizes, sense="min", top=None):
    """Plans of these numbers of items, whose first objective stands in for a count."""
    cost = Linear("cost", [1] * ITEMS)
    problem = Problem(range(ITEMS), [Linear("value", [1] * ITEMS, sense), cost])
    entries = (
        Entry.of(problem, bytes(k < n for k in range(ITEMS)), (Score(value(n)), Score(n)), ())
        for n in sizes
    )
    return Incumbents(Space(Problem(range(ITEMS), [cost])), {0: top}, entries)


def test_the_elasticity_of_a_power_law_is_its_exponent():
    loss = incumbents(lambda n: n**-3.0, range(1, ITEMS))
    assert loss.elasticity(COSTS, 0.3) == pytest.approx(3)


def test_a_probability_near_one_is_as_steep_as_its_odds():
    chance = incumbents(lambda n: 1 / (1 + 4 * n**-2.0), range(1, ITEMS), "max", top=1.0)
    assert chance.elasticity(COSTS, 0.3) == pytest.approx(2)


def test_budgets_are_drawn_in_the_hole_of_a_front_and_within_their_range():
    loss = incumbents(lambda n: 1 / n, [*range(10, 21), *range(60, ITEMS)])
    rng = np.random.default_rng(0)
    budgets = np.array(
        [loss.budget_at_a_step(COSTS, 0.1, 0.5, rng, by_area=True) for _ in range(200)]
    )
    assert ((budgets >= 0.1) & (budgets <= 0.5)).all()
    assert (budgets > 0.2).mean() > 0.9


def test_by_height_alone_each_halving_of_the_loss_gets_as_many_budgets():
    loss, rng = incumbents(lambda n: 2 ** (-n / 10), range(1, ITEMS)), np.random.default_rng(0)
    budgets = [loss.budget_at_a_step(COSTS, 0.01, 0.81, rng, by_area=False) for _ in range(2000)]
    assert np.histogram(budgets, 4, (0.01, 0.81))[0] == pytest.approx([500] * 4, rel=0.15)


@pytest.mark.parametrize("sizes", [[], [0], [0, 50]])
def test_a_front_with_no_step_suggests_nothing(sizes):
    loss = incumbents(lambda n: 1 / (1 + n), sizes)
    assert loss.elasticity(COSTS, 0.3) == 1
    assert loss.budget_at_a_step(COSTS, 0.1, 0.9, np.random.default_rng(0), by_area=True) is None
