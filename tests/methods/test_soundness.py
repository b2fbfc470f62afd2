"""The claimed γ against enumeration. An unproved γ is the worst defect that there can be."""

from dataclasses import replace
from random import Random

import pytest
import truth
from gated import gated_problem

from xor_smoo.methods.certified import method, proving
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.runtime import driver

pytestmark = pytest.mark.usefixtures("inline")


@pytest.fixture(autouse=True)
def short_jobs(monkeypatch):
    """Make jobs so short that they are cut off, and report after every one of them."""
    monkeypatch.setattr(proving, "_FIRST_SECONDS", 6e-4)
    monkeypatch.setattr(method, "_SEARCH_SECONDS", 4e-4)
    monkeypatch.setattr(driver, "_PROGRESS_SECONDS", -1)


def claim_holds(problem, outcome, values):
    """Check the outcome's γ and its outer region with the decisions' true values."""
    returned = [values[problem.decision(point.selected)] for point in outcome.front]
    return truth.is_approximate(problem, 1, outcome.outer, values.values()) and (
        outcome.gamma is None
        or truth.is_approximate(problem, outcome.gamma, returned, values.values())
    )


@pytest.mark.parametrize("block", range(6))
def test_every_claim_of_every_run_holds_and_ends_exact(block):
    midway = 0
    for seed in range(50 * block, 50 * block + 50):
        rng = Random(seed)
        problem = truth.random_problem(rng)
        values = truth.all_values(problem)
        without = rng.choice([(), (), ("local-search",), ("hashing",)])
        settings = Settings(
            work_limit=3000,
            seed=seed,
            workers=rng.randint(1, 2),
            delta=1e-6,
            tuning=Tuning(without=without),
        )
        told = []
        outcome = search(problem, settings, progress=told.append)
        for gamma, front in {(p.gamma, p.front) for p in told if p.gamma is not None}:
            midway += gamma > 1
            assert truth.is_approximate(problem, gamma, front, values.values()), seed
        assert (outcome.gamma, outcome.stopped) == (1, "complete" if values else "infeasible"), seed
        assert claim_holds(problem, outcome, values), seed
        for point in outcome.front:
            expected = values[problem.decision(point.selected)]
            assert point.values == pytest.approx(tuple(map(float, expected)), rel=1e-10), seed
        cut = search(problem, replace(settings, work_limit=rng.randint(1, 12)))
        assert claim_holds(problem, cut, values), seed
    assert midway >= 20


@pytest.mark.parametrize(
    ("exact", "without", "useful"), [(True, ("exact-bounds",), 64), (False, (), 4)]
)
def test_random_claims_fail_no_more_often_than_delta(exact, without, useful, monkeypatch):
    monkeypatch.setattr(proving, "_FIRST_SECONDS", 0.01)
    wrong = claimed = hashed = 0
    for seed in range(60):
        rng = Random(seed)
        problem, values = gated_problem(rng, exact=exact)
        settings = Settings(
            work_limit=rng.randint(15, 50),
            seed=seed,
            workers=1,
            delta=0.1,
            tuning=Tuning(without=without),
        )
        outcome = search(problem, settings)
        wrong += not claim_holds(problem, outcome, values)
        claimed += outcome.gamma is not None and outcome.gamma < useful
        hashed += outcome.statistics["unsat"]
    assert wrong <= 12  # at a rate of δ, more than 12 in 60 has probability 0.006
    assert claimed >= 20
    assert hashed >= 60 or not exact
