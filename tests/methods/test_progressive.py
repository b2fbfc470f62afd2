from dataclasses import replace
from random import Random

import pytest
import truth
from gated import gated_formula
from pysat.solvers import Minisat22

from xor_smoo import Count, Factor, Formula, Linear, Problem, Row
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.errors import TooLargeError
from xor_smoo.methods.grid import Grid
from xor_smoo.methods.progressive import embedding
from xor_smoo.methods.progressive.embedding import embed_roughly
from xor_smoo.methods.progressive.lanes import Size, new_lane
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.oracles.cplex import is_free_edition

pytestmark = pytest.mark.usefixtures("inline")
PROGRESSIVE = Settings(method="progressive", workers=1, work_limit=20)


def models(formula, decision):
    fixed = [v if bit else -v for v, bit in enumerate(decision, start=1)]
    outcomes = truth.decisions(len(formula.counted))
    with Minisat22() as solver:
        solver.append_formula([*map(list, to_cnf(formula).clauses)])
        return sum(
            solver.solve(
                fixed + [y if bit else -y for y, bit in zip(formula.counted, bits, strict=True)]
            )
            for bits in outcomes
        )


def test_without_weights_the_embedding_is_exact():
    for seed in range(40):
        count = replace(
            truth.random_count(Random(seed), 2, features=("untidy",) * (seed % 2)), factors=()
        )
        embedded = embed_roughly(count)
        for x in truth.decisions(2):
            assert embedded.unit * models(embedded.formula, x) == truth.value(count, x), seed


def test_a_bayesian_network_is_hashed_on_the_bits_that_matter():
    """Event 4 has the parents 1, a decision, and 3. Nothing depends on 5 or 6."""
    chances = (1 / 8, 3 / 4, 0, 5 / 8)
    factors = [
        Factor.over((3,), (3, 1)),
        Factor.over((1, 3, 4), tuple(w for p in chances for w in (1 - p, p))),
        Factor.over((3, 5), (0.999, 0.001, 0.3, 0.7)),
    ]
    count = Count("safe", Formula(2, 6, (3, 4, 5, 6), ((2, -4),)), factors)
    embedded = embed_roughly(count)
    assert embedded.levels == 2 + 3
    for x in truth.decisions(2):
        assert embedded.unit * models(embedded.formula, x) == pytest.approx(truth.value(count, x))


def test_rewards_and_markov_networks_are_embedded_to_the_tolerance(monkeypatch):
    monkeypatch.setattr(embedding, "_TOLERANCE", 0.1)
    checked = 0
    for seed in range(60):
        count = truth.random_count(Random(seed), 2, features=("rewards",))
        embedded = embed_roughly(count)
        if count.weighted and embedded.levels <= 9:
            checked += 1
            for x in truth.decisions(2):
                found = embedded.unit * models(embedded.formula, x)
                assert found == pytest.approx(truth.value(count, x), rel=0.3), seed
    assert checked >= 15


def test_a_lane_finds_the_boundary_from_below_and_from_a_guess_above():
    count = Count("ways", gated_formula((90,)))
    grid, size, rng = Grid(Problem("x", [count]), (embed_roughly(count),)), Size(1, 1), Random(0)
    finished, asked = [], []
    for highest in (70, 69, 12):
        lane, going = new_lane(0, size, grid, finished, rng), True
        asked.append(0)
        while going:
            levels, axis = lane.next_point(rng)
            going = lane.answer(levels, axis, "sat" if levels[0] <= highest else "unsat")
            asked[-1] += 1
        assert lane.levels == (highest,)
        finished.append(lane)
    assert asked[1] <= asked[0] / 2


def test_only_true_points_are_returned():
    for seed in range(12):
        problem = truth.random_problem(Random(seed), 4, ("untidy", "rewards"))
        values, outcome = truth.all_values(problem), search(problem, PROGRESSIVE)
        assert not truth.faults(problem, outcome, values), seed
        assert (bool(outcome.front), outcome.gamma) == (bool(values), None), seed


def test_queries_grow_as_far_as_the_licence_allows():
    if not is_free_edition():
        pytest.skip("this CPLEX has a full licence")
    formula = Formula(1, 3, (2, 3), ((1, 2, 3),) * 300, rows=(Row(((2, 1),), 0),))
    problem = Problem("x", [Count("ways", formula), Linear("cost", [1])])
    settings = replace(PROGRESSIVE, backend="cplex", work_limit=200)
    outcome = search(problem, settings)
    assert (outcome.backends, outcome.parameters["copies"]) == (("cplex",), 3)
    with pytest.raises(TooLargeError, match="cpsat"):
        search(problem, replace(settings, tuning=Tuning(copies=5)))
