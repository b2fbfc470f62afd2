import math
from random import Random

import truth

from xor_smoo import Count, Formula, Linear, Problem
from xor_smoo.frontier.front import oriented
from xor_smoo.frontier.geometry import inside
from xor_smoo.model.settings import Settings
from xor_smoo.provers.budgets.prover import _attempt
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context


def test_no_cut_holds_a_decision_and_many_touch_one():
    touching = 0
    for seed in range(25):
        rng = Random(seed)
        unit = rng.choice((1, 0.1, 10**30))
        cost = Linear("cost", [unit, *(rng.randint(0, 9) * unit for _ in range(3))])
        problem = Problem("abcd", [Count("ways", truth.random_gated(rng, 4, 6)), cost])
        gains = {oriented(problem, values) for values in truth.all_values(problem).values()}
        context = Context(problem, Settings(work_limit=1))
        attempt = _attempt(context, Target((64, 0), math.inf, 0.0, list(gains)), 0, 1.0)
        for box in set(attempt.refuted):
            assert not any(inside(point, box) for point in gains), seed
            touching += any(inside(point, (box[0] - 1, box[1])) for point in gains)
    assert touching >= 50


def test_a_front_of_one_useless_plan_does_not_retire_the_prover():
    formula = Formula(decisions=2, variables=3, counted=(3,), clauses=((1, 2), (-3, 1)))
    problem = Problem("ab", [Count("ways", formula), Linear("cost", [1, 2])])
    context = Context(problem, Settings(work_limit=1))
    attempt = _attempt(context, Target((2, 0), math.inf, 0.0, [(0, 0)]), 0, 1.0)
    assert not attempt.refuted
    assert not attempt.retired
