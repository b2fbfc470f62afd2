"""Whole runs whose scores are estimates, against enumeration."""

import math
import time
from random import Random

import numpy as np
import pytest
import truth

from xor_smoo import ChanceConstraint, Constraint, Count, Factor, Formula, Linear, Problem
from xor_smoo.counting import external, select
from xor_smoo.counting.portfolio import Portfolio
from xor_smoo.counting.sampling import sampler
from xor_smoo.counting.sampling.sampler import make_sampler
from xor_smoo.errors import OutOfTimeError, UnavailableError
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.methods.certified import searching
from xor_smoo.methods.select import search
from xor_smoo.methods.shortlist import _both
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.model.values import Score
from xor_smoo.runtime import run as runs
from xor_smoo.runtime.run import Findings, Run

pytestmark = pytest.mark.usefixtures("inline")


@pytest.fixture(autouse=True)
def short_jobs(monkeypatch):
    monkeypatch.setattr(searching, "_FIRST_SECONDS", 0.02)
    monkeypatch.setattr(runs, "_SCORING_SECONDS", 0.1)


SAMPLED = Tuning(counter="sampling", without=("hashing",))


def pumps(rng, n):
    """The risk that no pump works, its value for each plan, and the pumps' cost."""
    failures = [rng.uniform(0.3, 0.7) for _ in range(n)]
    clauses = [(-v, -n - v) for v in range(1, n + 1)]
    factors = [Factor.over((v,), (p, 1 - p)) for v, p in enumerate(failures, n + 1)]
    risk = Count("risk", Formula(n, 2 * n, range(n + 1, 2 * n + 1), clauses), factors, sense="min")

    def value(plan):
        return math.prod(p for p, built in zip(failures, plan, strict=True) if built)

    return risk, value, Linear("cost", [rng.randint(3, 30) for _ in range(n)])


def test_the_search_finds_the_front_and_narrows_its_intervals():
    risk, value, cost = pumps(Random(0), 9)
    problem, told = Problem(range(9), [risk, cost]), []
    settings = Settings(work_limit=50, workers=1, tuning=SAMPLED)
    outcome = search(problem, settings, progress=told.append)
    plans = [problem.decision(point.selected) for point in outcome.front]
    everything = [(value(x), cost.value(x)) for x in truth.decisions(9)]
    assert truth.is_approximate(
        problem, 1.04, [(value(x), cost.value(x)) for x in plans], everything
    )
    for plan, point in zip(plans, outcome.front, strict=True):
        low, high = point.intervals[0]
        assert low <= value(plan) <= high <= low * 1.1
    assert outcome.parameters["counter"] == "sampling"
    assert set(told[-1].decisions) == set(plans)


@pytest.mark.parametrize("seed", range(2))
def test_a_plan_meets_an_estimated_chance_constraint_surely(seed, tmp_path):
    risk, value, cost = pumps(Random(seed), 8)
    problem = Problem(range(8), [cost], [ChanceConstraint(risk, at_most=0.05)])
    settings, path = Settings(work_limit=25, workers=1, tuning=SAMPLED), tmp_path / "checkpoint"
    (point,) = search(problem, settings, checkpoint=path).front
    assert value(problem.decision(point.selected)) <= point.checks[0].high <= 0.05
    assert point.values[0] <= min(cost.value(x) for x in truth.decisions(8) if value(x) <= 0.046)
    resumed = search(problem, Settings(work_limit=1, tuning=SAMPLED), checkpoint=path, resume=True)
    assert resumed.front[0].checks == point.checks


def test_mixed_problems_claim_nothing_false_when_every_score_is_sampled():
    claimed = 0
    for seed in range(30):
        problem = truth.random_problem(Random(seed), 4, truth.ALL)
        if all(map(make_sampler, problem.all_counts.values())):
            outcome = search(
                problem, Settings(work_limit=12, workers=1, delta=1e-4, tuning=SAMPLED)
            )
            assert not truth.faults(problem, outcome, truth.all_values(problem)), seed
            claimed += outcome.gamma is not None
    assert claimed >= 10


def test_few_feasible_plans_are_enumerated_in_one_job():
    rng = Random(1)
    gains = [Linear(name, [rng.randint(1, 99) for _ in range(40)], "max") for name in "ab"]
    problem = Problem(range(40), gains, [Constraint([1] * 40, at_most=2)])
    outcome = search(problem, Settings(work_limit=1, workers=1))
    pairs = [bytes(k in (i, j) for k in range(40)) for i in range(40) for j in range(40)]
    values = [tuple(gain.value(x) for gain in gains) for x in pairs]
    assert outcome.gamma == 1
    assert truth.is_approximate(problem, 1, [point.values for point in outcome.front], values)


def test_an_exact_counter_from_beside_the_search_takes_over(monkeypatch):
    risk, value, cost = pumps(Random(0), 20)
    problem, plan = Problem(range(20), [risk, cost]), bytes([1, 0] * 10)
    monkeypatch.setattr(select, "exact_counter", lambda *_: None)  # in this process only
    run, entries = Run(problem, Settings(workers=1), Findings(Certificate(problem, 0.01))), []
    try:
        while not (entries and entries[-1].exact):
            run.submit_scoring(plan, entries.append)
            run.wait()
            time.sleep(0.1)
    finally:
        run.close()
    assert entries[0].scores[0].low <= value(plan) <= entries[0].scores[0].high
    assert entries[-1].scores[0].value == pytest.approx(value(plan))
    assert run.findings.counters == {"sampling", "compiled"}


def test_ganak_scores_the_plan_that_a_sample_cannot_resolve(monkeypatch):
    risk, value, _ = pumps(Random(0), 60)
    monkeypatch.setattr(sampler, "_LONGEST_SCORE", 0.01)
    counter = Portfolio(make_sampler(risk), lambda: external.best_external(risk))
    assert counter.count(b"\1" * 60, Accuracy()).value == pytest.approx(value(b"\1" * 60), 1e-9, 0)
    assert counter.used == {"sampling", "ganak"}


def test_a_missing_counter_is_named_with_its_remedy(monkeypatch):
    monkeypatch.setattr(select, "exact_counter", lambda *_: None)
    monkeypatch.setattr(external, "installed", lambda package: False)
    count = Count("swayed", Formula(1, 2, (2,)), [Factor.over((1, 2), (1, 1, 5, 2))])
    with pytest.raises(UnavailableError, match=r"'swayed'.*install pyganak"):
        select.counter_for(count)


class Stalled:
    def count(self, decision, accuracy):
        raise OutOfTimeError("no answer within 3 s")


def test_an_empty_front_gives_its_true_cause():
    risk, _, cost = pumps(Random(0), 20)
    settings = Settings(work_limit=3, workers=1, tuning=SAMPLED)
    unmet = Problem(range(20), [cost], [ChanceConstraint(risk, at_most=1e-30)])
    stalled = Problem(range(20), [Count("stalled", risk.formula, counter=Stalled()), cost])
    assert "surely meets the constraints" in search(unmet, settings).notes[-1]
    note = search(stalled, Settings(work_limit=3, workers=1)).notes[-1]
    assert "failed on 'stalled' (no answer within 3 s)" in note


def test_two_estimates_of_one_plan_are_pooled_without_favouring_the_luckier():
    def estimate(failures):
        error = 4 * math.sqrt(failures) / 10**5
        value = 1 - failures / 10**5
        return Score(value, (value - error, value + error))

    pairs = np.random.default_rng(0).binomial(10**5, 0.004, (2000, 2)).tolist()
    failures = [10**5 * (1 - _both(*map(estimate, pair)).value) for pair in pairs]
    assert np.mean(failures) == pytest.approx(400, abs=1.5)
    assert np.std(failures) < 15  # one sample alone has 20
