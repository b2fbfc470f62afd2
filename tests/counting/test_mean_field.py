"""The mean-field value, and the fronts that rest on it, against exact counters."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from experiments.planning import fault_trees
from experiments.planning.families import generate
from xor_smoo import Accuracy, Count, Factor, Formula, solve
from xor_smoo.counting.mean_field import MeanField
from xor_smoo.counting.select import counter_for
from xor_smoo.model.settings import Tuning
from xor_smoo.structure import structure_of


@pytest.fixture
def rare_tree(monkeypatch):
    """A tree with no shared event, and a risk that no sample shows."""
    monkeypatch.setattr(fault_trees, "_SHARING", 0)
    monkeypatch.setattr(fault_trees, "_VOTING", 0)
    problem = generate("tree", 60, 1)
    risk, cost = problem.objectives
    factors = [replace(f, table=(1 - f.table[1] / 400, f.table[1] / 400)) for f in risk.factors]
    return replace(problem, objectives=(replace(risk, factors=factors), cost))


def test_it_is_exact_on_a_tree_however_rare_the_top_event(rare_tree):
    risk = rare_tree.objectives[0]
    structure, exact = structure_of(risk), counter_for(risk)
    for rules in (structure.rules, structure.rules.dual()):
        field = MeanField(rules, structure.distribution)
        for seed in range(5):
            plan = Random(seed).choices((0, 1), k=60)
            true = exact.count(bytes(plan), Accuracy()).value
            assert true < 1e-8
            assert field.at(np.array(plan, float))[0] == pytest.approx(true, rel=1e-6, abs=0)


def test_an_event_with_a_parent_has_its_marginal_chance():
    factors = [Factor.over((2,), (0.9, 0.1)), Factor.over((2, 3), (0.99, 0.01, 0.5, 0.5))]
    count = Count("risk", Formula(1, 3, (2, 3), [(1, 3)]), factors=factors, sense="min")
    structure = structure_of(count)
    chance, _ = MeanField(structure.rules, structure.distribution).at(np.zeros(1))
    assert chance == pytest.approx(0.9 * 0.01 + 0.1 * 0.5)


def test_a_front_that_no_sample_resolves_still_covers_all_budgets(rare_tree, inline):
    tuning = Tuning(counter="sampling", without=("scenarios",))
    result = solve(rare_tree, work_limit=12, workers=1, tuning=tuning)
    exact, risks = counter_for(rare_tree.objectives[0]), []
    for point in result.front:
        plan = bytes(name in point.selected for name in rare_tree.decisions)
        risks.append(exact.count(plan, Accuracy()).value)
        low, high = point.intervals[0]
        assert low <= risks[-1] <= high
    assert len(risks) >= 10
    assert max(risks) > 100 * min(risks)
