import math
import random
from fractions import Fraction

import moocore
import numpy as np
import pytest
from pymoo.indicators.gd import GD
from pymoo.indicators.igd import IGD

from baselines import metrics
from baselines.scale import Range, normalise, ranges
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem

EMPTY = np.empty((0, 2))


def test_distances_of_a_worked_case():
    reference = np.array([[0.0, 0.6], [0.3, 0.2], [0.9, 0.2]])
    points = np.array([[0.0, 0.7], [0.6, 0.6]])
    assert metrics.generational_distance(points, reference) == pytest.approx((0.1 + 0.5) / 2)
    assert metrics.inverted_generational_distance(points, reference) == pytest.approx(1.1 / 3)


def test_distances_agree_with_pymoo():
    points, reference = np.random.default_rng(0).random((2, 30, 3))
    assert metrics.generational_distance(points, reference) == pytest.approx(GD(reference)(points))
    igd = metrics.inverted_generational_distance(points, reference)
    assert igd == pytest.approx(IGD(reference)(points))


@pytest.mark.parametrize(
    ("points", "volume"),
    [
        ([[0.2, 0.6], [0.5, 0.1]], 0.8 * 0.4 + 0.5 * 0.5),
        ([[0.0, 1.0], [1.0, 0.0]], 0),
        ([[0.5, 0.5, 0.5], [0.0, 0.5, 0.75]], 0.125 + 0.0625),
        ([[0.25]], 0.75),
    ],
)
def test_hypervolume_of_worked_cases(points, volume):
    assert metrics.hypervolume(np.array(points)) == pytest.approx(volume)


def test_spacing_is_euclidean_and_divides_by_n_minus_one():
    points = np.array([[0.0, 1.0], [0.06, 0.92], [0.3, 0.6]])  # neighbours at 0.1, 0.1 and 0.4
    assert metrics.spacing(points) == pytest.approx(math.sqrt((0.01 + 0.01 + 0.04) / 2))


def test_empty_and_single_point_fronts_have_values():
    one = np.array([[0.5, 0.5]])
    assert metrics.generational_distance(EMPTY, one) == math.sqrt(2)
    assert metrics.inverted_generational_distance(EMPTY, one) == math.sqrt(2)
    assert metrics.hypervolume(EMPTY) == metrics.spacing(EMPTY) == metrics.spacing(one) == 0
    assert metrics.achieved_factor([], [(1, 1)], ["max", "min"]) == math.inf


@pytest.mark.parametrize(
    ("front", "reference", "factor"),
    [
        ([(8, 3), (0, 0)], [(10, 2), (0, 0)], 1.5),
        ([(8, 3)], [(10, 2), (0, 0)], math.inf),
        ([(0, 0)], [(1, 5)], math.inf),
        ([(10**400, 1)], [(3 * 10**400, 1)], 3),
        ([(Fraction(1, 10**400), -2)], [(Fraction(2, 10**400), -1)], 2),
        ([(9, 1)], [(3, 2)], 1),
    ],
)
def test_achieved_factor_of_worked_cases(front, reference, factor):
    assert metrics.achieved_factor(front, reference, ["max", "min"]) == pytest.approx(factor)


def test_achieved_factor_is_the_multiplicative_epsilon_indicator():
    front, reference = np.random.default_rng(1).random((2, 12, 3)) + 0.1
    expected = moocore.epsilon_mult(front, ref=reference, maximise=[True, False, True])
    factor = metrics.achieved_factor(front.tolist(), reference.tolist(), ["max", "min", "max"])
    assert factor == pytest.approx(expected)
    assert factor > 1


def test_dominance_is_exact_beyond_float_precision():
    rng = random.Random(2)
    points = list({(2**200 + rng.randrange(20), rng.randrange(20)) for _ in range(40)})
    expected = [
        i
        for i, p in enumerate(points)
        if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)
    ]
    assert metrics.nondominated(points, ["max", "min"]) == expected


def test_normalisation_of_a_count_and_a_cost():
    problem = Problem("ab", [Count("ways", Formula(2, 3, (3,))), Linear("cost", [6, -2])])
    scale = ranges(problem, [(255, 4), (15, 0)])
    assert scale == (Range(0, 255, logarithmic=True), Range(6, -2))
    assert normalise([(15, 0)], scale) == pytest.approx(np.array([[16 / 17, 0.25]]))
    assert normalise([(15, 0)], scale, log=True) == pytest.approx(np.array([[0.5, 0.25]]))


def test_a_risk_is_normalised_whatever_its_unit():
    problem = Problem([], [Count("risk", Formula(0, 1, (1,)), sense="min")])
    risks = [(1e-8,), (1e-9,), (1e-12,), (0,)]
    scale = ranges(problem, risks)
    assert normalise(risks, scale).ravel() == pytest.approx([1, 0.1, 1e-4, 0])
    assert normalise(risks, scale, log=True).ravel() == pytest.approx([1, 0.75, 0, 0])


def test_normalisation_takes_huge_counts_and_clips_lucky_estimates():
    assert normalise([(10**500,), (5 * 10**500,)], [Range(0, 4 * 10**500)]).tolist() == [
        [0.75],
        [0],
    ]
