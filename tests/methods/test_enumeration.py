"""The list of plans, and the quick count that spares making it."""

from random import Random

import pytest
import truth

from xor_smoo import Constraint, Linear, Problem
from xor_smoo.methods.certified import enumeration


def test_plans_are_listed_exactly_if_they_are_few(monkeypatch):
    monkeypatch.setattr(enumeration, "_MOST_PLANS", 40)
    listed = 0
    for seed in range(200):
        rng = Random(seed)
        rows = [
            Constraint([rng.randint(-2, 9) for _ in range(8)], at_most=rng.randint(-1, 25))
            for _ in range(rng.randint(1, 3))
        ]
        problem = Problem("abcdefgh", [Linear("cost", [1] * 8)], rows)
        feasible = {x for x in truth.decisions(8) if truth.feasible(problem, x)}
        plans = enumeration.few_plans(problem, every=True)
        assert (plans is None) if len(feasible) > 40 else (set(plans) == feasible), seed
        listed += plans is not None
    assert 50 < listed < 150


def test_a_budget_for_a_few_of_many_decisions_needs_no_search(monkeypatch):
    monkeypatch.setattr(enumeration, "_nodes", lambda *_: pytest.fail("it searched"))
    budget = Constraint([1 + k % 7 for k in range(80)], at_most=15)
    problem = Problem([f"x{k}" for k in range(80)], [Linear("cost", [1] * 80)], [budget])
    assert enumeration.few_plans(problem, every=True) is None
