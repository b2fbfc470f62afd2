"""A Python function as an objective."""

import os
import time
from collections import Counter
from random import Random

import pytest
from hazards import Study

from xor_smoo import (
    Constraint,
    InputError,
    Linear,
    Problem,
    Simulated,
    SimulationError,
    evaluate,
    solve,
    write_problem,
)


def blackout(plan, scenario):
    return float(sum(size for item, size in scenario.items() if item not in plan)) + 1


def catalogue(items, scenarios):
    rng, names = Random(0), [f"item {k}" for k in range(items)]
    storms = [
        {n: 1 + k for k, n in enumerate(names) if rng.random() < 0.3} for _ in range(scenarios)
    ]
    return names, storms, Linear("cost", [rng.randint(1, 9) for _ in names])


@pytest.mark.parametrize("risk", ["mean", "exceed:2.5", "cvar:0.9"])
def test_a_few_plans_are_all_tried_and_give_the_networks_own_front(risk):
    study = Study(Random(3), table=True, certain=True, nodes=True)
    network = study.problem(risk)

    def loss(plan, scenario):
        taken = dict(name.split(":") for name in plan)
        figures = (
            study.damage.get((scenario, a), own)[taken.get(a)] for a, own in study.own.items()
        )
        return study.loss(tuple(figures))

    simulated = Simulated("risk", loss, {s: s for s in "cab"}, study.weights, risk=risk)
    problem = Problem(network.decisions, [simulated, network.objectives[1]], network.constraints)
    ours, theirs = (solve(each, workers=1) for each in (problem, network))
    assert (ours.gamma, theirs.gamma) == (1, 1)
    assert [p.values for p in ours.front] == [pytest.approx(p.values) for p in theirs.front]
    assert evaluate(problem, [])["risk"].value == pytest.approx(study.risk([], risk))


def test_no_call_is_repeated_over_two_workers_and_a_resume(tmp_path):
    names, storms, cost = catalogue(20, 200)

    def logged(plan, number):
        with (tmp_path / "calls").open("a") as log:
            print(sorted(plan), number, file=log)
        return blackout(plan, storms[number])

    problem = Problem(names, [Simulated("loss", logged, range(200), monotone=True), cost])
    options = {"workers": 2, "checkpoint": tmp_path / "checkpoint.json"}
    assert solve(problem, work_limit=15, **options).stopped == "work_limit"
    result = solve(problem, resume=True, **options)
    calls = Counter((tmp_path / "calls").read_text().splitlines())
    assert (max(calls.values()), result.statistics["calls"]) == (1, len(calls))
    assert result.stopped == "converged"
    # The loss is a sum, so the best plan for its cost takes the items in the order of their ratio.
    gains = {name: sum(storm.get(name, 0) for storm in storms) / 200 for name in names}
    order = sorted(zip(names, cost.coefficients, strict=True), key=lambda n: -gains[n[0]] / n[1])
    for size in range(len(order) + 1):
        best = result.pick(best="loss", at_most={"cost": sum(c for _, c in order[:size])})
        assert best.values[0] <= 1.02 * (1 + sum(gains[name] for name, _ in order[size:]))
    assert result.gamma == pytest.approx(1 + sum(gains.values()))


@pytest.mark.parametrize(
    ("monotone", "reason"), [(False, "No γ is proved"), (True, "not monotone")]
)
def test_gamma_needs_a_promise_that_holds(monotone, reason):
    names, storms, cost = catalogue(16, 20)

    def spoilt(plan, storm):
        return blackout(plan, storm) + 50 * ("item 0" in plan)

    loss = Simulated("loss", spoilt, storms, monotone=monotone)
    result = solve(Problem(names, [loss, cost], [Constraint([1] * 16, at_least=1)]), workers=1)
    assert result.gamma is None
    assert any(reason in note for note in result.notes)
    assert all(point.selected and "item 0" not in point.selected for point in result.front)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: float("nan"), "returned nan"),
        (lambda: None, "returned None"),
        (lambda: os._exit(1), "ended its process"),
        (lambda: time.sleep(600), "had not returned"),
    ],
)
def test_a_faulty_function_is_named_with_its_call_and_the_front_is_kept(fault, cause):
    def function(plan, scenario):
        return fault() if (plan, scenario) == ({"b"}, "storm") else 9 - len(plan)

    loss = Simulated("loss", function, ["calm", "storm"])
    with pytest.raises(
        SimulationError, match=rf"plan \[b\] in scenario 1 \('storm'\), {cause}"
    ) as e:
        solve(Problem("abc", [loss, Linear("cost", [1, 2, 3])]), workers=1, time_limit=4)
    assert {point.values for point in e.value.result.front} >= {(9, 0), (6, 6)}


def test_what_cannot_be_meant_is_refused(tmp_path):
    for arguments, message in [
        ((3, [1]), "needs a function"),
        ((blackout, []), "no scenarios"),
        ((blackout, [1, 2], [1]), "give 2"),
        ((blackout, [1, 2], [1, 1], "min", False, "cvar:0.9"), "sum to at most 1"),
    ]:
        with pytest.raises(InputError, match=message):
            Simulated("loss", *arguments)
    with pytest.raises(InputError, match="is a Python function"):
        write_problem(Problem("a", [Simulated("loss", blackout, [{}])]), tmp_path)
