import random
from itertools import product

import numpy as np
import pytest

from baselines.space import Space
from xor_smoo.model.objectives import Constraint, Linear
from xor_smoo.model.problem import Problem


def constrained(size, constraints):
    return Problem(map(str, range(size)), [Linear("sum", [1] * size)], constraints)


@pytest.mark.parametrize("seed", range(20))
def test_violation_and_size_agree_with_enumeration(seed):
    rng = random.Random(seed)
    scale = rng.choice([1, 0.1, 10**30 + 1])
    constraints = [
        Constraint([rng.randint(-3, 4) * scale + 1 for _ in range(7)], **{side: 2 * scale + 3})
        for side in rng.sample(["at_most", "at_least", "equals"], rng.randint(0, 2))
    ]
    problem = constrained(7, constraints)
    space = Space(problem, [0, 2, 3, 4, 6])
    genomes = np.array(list(product([False, True], repeat=5)))
    feasible = np.array([problem.feasible(decision) for decision in space.decisions(genomes)])
    assert (space.violation(genomes) == 0).tolist() == feasible.tolist()
    assert space.size() == feasible.sum()
    repaired = space.repair(genomes, np.random.default_rng(seed))
    assert (repaired[feasible] == genomes[feasible]).all()


def test_repair_drops_just_enough_to_meet_a_budget():
    space = Space(constrained(50, [Constraint([1] * 50, at_most=4)]), range(50))
    rng = np.random.default_rng(0)
    genomes = rng.random((30, 50)) < 0.5
    repaired = space.repair(genomes, rng)
    assert (repaired.sum(axis=1) == 4).all()
    assert (repaired <= genomes).all()


def test_repair_meets_an_equality_from_either_side():
    space = Space(constrained(20, [Constraint([1] * 20, equals=7)]), range(20))
    genomes = np.array([[False] * 20, [True] * 20])
    assert space.repair(genomes, np.random.default_rng(0)).sum(axis=1).tolist() == [7, 7]
