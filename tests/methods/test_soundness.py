"""The claimed γ against enumeration. An unproved γ is the worst defect that there can be."""

from dataclasses import replace
from fractions import Fraction
from random import Random
from types import SimpleNamespace

import pytest
import truth
from gated import Gated, gated_formula, gated_problem
from scipy.stats import binom

from xor_smoo import Constraint, Count, Formula, Linear, Problem, Row
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import oriented
from xor_smoo.methods.certified import proving, searching
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.oracles.protocol import Effort
from xor_smoo.provers.hashing import prover as query_module
from xor_smoo.provers.hashing.prover import Hashing, query_box
from xor_smoo.runtime import driver
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Findings, Run

pytestmark = pytest.mark.usefixtures("inline")


@pytest.fixture(autouse=True)
def short_jobs(monkeypatch):
    """Make jobs so short that they are cut off, and report after every one of them."""
    monkeypatch.setattr(proving, "_FIRST_SECONDS", 6e-4)
    monkeypatch.setattr(searching, "_FIRST_SECONDS", 4e-4)
    monkeypatch.setattr(driver, "_PROGRESS_SECONDS", -1)


def claim_holds(problem, outcome, values):
    """Check the outcome's γ and its outer region with the decisions' true values."""
    returned = [values[problem.decision(point.selected)] for point in outcome.front]
    return truth.is_approximate(problem, 1, outcome.outer, values.values()) and (
        outcome.gamma is None
        or truth.is_approximate(problem, outcome.gamma, returned, values.values())
    )


@pytest.mark.parametrize(
    ("block", "features"),
    [(0, ()), (1, ()), (2, ("untidy",)), (3, ("min", "rewards")), (4, truth.ALL), (5, truth.ALL)],
)
def test_every_claim_of_every_run_holds_and_ends_exact(block, features):
    midway = 0
    for seed in range(50 * block, 50 * block + (30 if features == truth.ALL else 50)):
        rng = Random(seed)
        problem = truth.random_problem(rng, features=features)
        values = truth.all_values(problem)
        without = rng.choice([(), (), ("local-search",), ("hashing",)])
        without += ("enumeration",) if seed % 5 else ()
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
        assert not truth.faults(problem, outcome, values), seed
        for point in outcome.front:
            expected = values[problem.decision(point.selected)]
            assert point.values == pytest.approx(tuple(map(float, expected)), rel=1e-10), seed
        cut = search(problem, replace(settings, work_limit=rng.randint(1, 12)))
        assert claim_holds(problem, cut, values), seed
        assert not truth.faults(problem, cut, values), seed
    assert midway >= 10


def test_terms_of_coefficient_zero_hide_no_point():
    gates = ((1, -3), (1, -4), (2, -5), (2, -6), (2, -7))
    formula = Formula(2, 7, (3, 4, 5, 6, 7), gates, rows=(Row(((5, 0), (6, 0), (7, 0)), 0, 0),))
    objectives = [Count("ways", formula), Linear("cost", [1, 2])]
    problem = Problem("ab", objectives, [Constraint([1, 1], at_most=1)])
    outcome = search(problem, Settings(work_limit=1000, workers=1))
    assert outcome.gamma == 1
    assert [point.values for point in outcome.front] == [(1, 0), (4, 1), (8, 2)]


def test_no_query_refutes_a_box_that_holds_a_feasible_decision():
    hashed = 0
    for seed in range(80):
        rng = Random(seed)
        problem = truth.random_problem(rng, 4, truth.ALL)
        context, values = Context(problem, Settings()), list(truth.all_values(problem).values())
        for point in rng.sample(values, min(len(values), 2)):
            box = tuple(
                gain - (abs(gain) or 1) / Fraction(10**9) for gain in oriented(problem, point)
            )
            gap = rng.choice((None, 2.0))
            assert query_box(context, box, gap, 1e-4, rng, Effort()).verdict == "sat", seed
            hashed += gap is not None and bool(problem.requirements)
    assert hashed >= 20


def test_a_hash_that_would_take_too_long_to_build_is_left_out(monkeypatch):
    monkeypatch.setattr(query_module, "ask", lambda query, *_: query)
    for bits, hashed in ((30, True), (3000, False)):
        context = Context(Problem("x", [Count("ways", gated_formula((bits,)))]), Settings())
        query = query_box(context, (2 ** (bits - 1),), 3.0, 1e-4, Random(0), Effort(1.0))
        assert (query.hashed, len(query.groups)) == (hashed, 1)


def new_run(problem, seed, delta):
    settings = Settings(work_limit=10**6, seed=seed, workers=1, delta=delta)
    return Run(problem, settings, Findings(Certificate(problem, delta)))


def wrong_hashes(seed, delta):
    """Ask again and again for 64 models, which one decision only just has.

    All but one of them form a subspace, which a random hash misses most easily.
    """
    formula = Formula(1, 8, tuple(range(2, 9)), ((1,), *((-8, -y) for y in range(2, 8))))
    run = new_run(Problem("x", [Count("ways", formula)]), seed, delta)
    prover = Hashing(run)
    target = SimpleNamespace(corner=(128,), reached=[], box=lambda share: (64.5,))
    for _ in range(40):
        attempt = run.call(prover.job(target, 1.0, 0))
        run.record(attempt.reply)
        yield bool(attempt.refuted)


def wrong_intervals(seed, delta):
    """Score again and again with a counter whose interval misses as often as it may."""
    count = Count("ways", gated_formula((3, 9)), counter=Gated((3, 9), exact=False))
    run, entries = new_run(Problem("xy", [count]), seed, delta), []
    for _ in range(40):
        run.submit_scoring(b"\1\0", entries.append)
        run.wait()
        (score,) = entries.pop().scores
        yield not score.low <= 8 <= score.high


@pytest.mark.parametrize("claims", [wrong_hashes, wrong_intervals])
def test_random_claims_fail_no_more_often_than_delta(claims):
    """δ is for a whole run. Most runs fail if each claim gets all of it, or only one copy."""
    runs, delta = 16, 0.21
    assert sum(any(claims(seed, delta)) for seed in range(runs)) <= binom.ppf(0.99, runs, delta)


def test_a_batch_of_scores_shares_one_risk_among_its_plans_and_counts():
    risks = []

    class Listening(Gated):
        def count(self, decision, accuracy):
            risks.append(accuracy.delta)
            return super().count(decision, accuracy)

    counts = [Count(name, gated_formula((3, 9)), counter=Listening((3, 9), False)) for name in "ab"]
    run = new_run(problem := Problem("xy", counts), 0, 0.2)
    run.call(lambda context: context.counters)
    risks.clear()
    run.call(run.scoring_job(truth.decisions(2), 0.02))
    assert len(risks) == 8
    assert sum(risks) == pytest.approx(Certificate(problem, 0.2).risk())


@pytest.mark.parametrize(
    ("exact", "without", "useful"),
    [(True, ("exact-bounds", "scenarios"), 64), (False, ("scenarios",), 4)],
)
def test_whole_runs_prove_useful_factors_from_random_claims(exact, without, useful, monkeypatch):
    monkeypatch.setattr(proving, "_FIRST_SECONDS", 0.01)
    wrong = claimed = hashed = 0
    for seed in range(30):
        rng = Random(seed)
        problem, values = gated_problem(rng, exact=exact)
        settings = Settings(
            work_limit=rng.randint(25, 70),
            seed=seed,
            workers=1,
            delta=0.1,
            tuning=Tuning(without=without),
        )
        outcome = search(problem, settings)
        wrong += not claim_holds(problem, outcome, values)
        claimed += outcome.gamma is not None and outcome.gamma < useful
        hashed += outcome.statistics["unsat"]
    assert wrong <= binom.ppf(0.99, 30, 0.1)
    assert claimed >= 10
    assert hashed >= 30 or not exact
