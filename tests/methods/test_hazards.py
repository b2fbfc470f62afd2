"""Whole runs on networks with every feature, against enumeration."""

from random import Random

import pytest
from hazards import mixed

from baselines.run import run_baseline
from xor_smoo import Tuning, read_problem, solve, write_problem
from xor_smoo.counting.evaluate import evaluate

RISKS = ("mean", "cvar:0.9", "exceed:2.5")


@pytest.mark.parametrize("seed", range(9))
def test_the_front_its_intervals_and_its_gamma_hold(seed):
    study, risk = mixed(Random(100 + seed)), RISKS[seed % 3]
    tuning = Tuning(counter="sampling" if seed < 6 else "auto", without=("enumeration",))
    result = solve(study.problem(risk), work_limit=30, workers=1, tuning=tuning, delta=1e-4)
    found = [
        (study.risk(point.selected, risk), study.cost(point.selected)) for point in result.front
    ]
    for point, (value, _) in zip(result.front, found, strict=True):
        low, high = point.intervals[0] or [point.values[0]] * 2
        assert low - 1e-9 <= value <= high + 1e-9
    for plan in study.plans():
        value, cost = study.risk(plan, risk) + 1e-9, study.cost(plan)
        assert any(v <= value and c <= cost for v, c in result.outer)
        assert any(v <= 1.1 * value + 0.01 and c <= cost for v, c in found)
        if gamma := result.gamma:
            assert any(v <= gamma * value and c <= gamma * cost for v, c in found)


@pytest.mark.parametrize("seed", range(6))
def test_an_export_has_the_same_means(seed, tmp_path):
    study = mixed(Random(seed))
    exported = read_problem(write_problem(study.problem(), tmp_path))
    for plan in list(study.plans())[::7]:
        score = evaluate(exported, exported.decision(plan))[0]
        assert score.low - 1e-9 <= study.risk(plan) <= score.high + 1e-9


def test_a_baseline_takes_a_tail_risk():
    study = mixed(Random(1))
    problem = study.problem("cvar:0.9")
    run = run_baseline(problem, "nsga2-binary", seconds=5)
    for decision, (value, _) in zip(run.decisions, run.front, strict=True):
        assert value == pytest.approx(study.risk(problem.selected(decision), "cvar:0.9"))
    assert run.exhausted
