"""Whole runs, on real worker processes, against published answers."""

import math
from dataclasses import replace

import pytest

from experiments.benchmark.references import KNAPSACKS, OPTIMA, burma, knapsack, supply_front
from experiments.inputs import bundled
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning

PATIENT = Settings(time_limit=300)


@pytest.mark.parametrize("name", KNAPSACKS)
def test_knapsack_fronts(shared, name):
    problem, published = knapsack(shared / "cases/knapsack" / name)
    outcome = search(problem, PATIENT)
    assert (outcome.gamma, {point.values for point in outcome.front}) == (1, published)


@pytest.mark.parametrize(("name", "optimum"), OPTIMA.items())
def test_stochastic_satisfiability_optima(shared, name, optimum):
    outcome = search(read_problem(shared / "cases/ssat" / name), PATIENT)
    (point,) = outcome.front
    assert (outcome.gamma, point.values[0]) == (1, pytest.approx(optimum, rel=1e-7))


def test_five_cities(shared):
    outcome = search(burma(shared, 5), PATIENT)
    exact = supply_front(shared / "cases/supply/burma5.json")
    assert (outcome.gamma, {point.values for point in outcome.front}) == (1, exact)


@pytest.mark.parametrize(
    ("name", "log10_z"), [("cancer", -0.49485002), ("simple5", 4.97784930), ("CSP_12", 16.45357201)]
)
def test_toulbar2_on_published_partition_functions(shared, name, log10_z):
    (score,) = evaluate(read_problem(shared / f"cases/uai/{name}.uai"), b"", counter="toulbar2")
    assert math.log10(score.value) == pytest.approx(log10_z, abs=1e-7)


@pytest.mark.parametrize("backend", ["cplex", "cpsat", "cryptominisat"])
def test_progressive_spreads_its_front_and_claims_nothing(backend):
    problem = supply_problem(network(read_tsplib(bundled("ulysses16.tsp")), cities=5))
    settings = Settings(method="progressive", backend=backend, work_limit=80, workers=1)
    outcome = search(problem, replace(settings, tuning=Tuning(completion="random")))
    assert (outcome.gamma, outcome.outer, outcome.backends) == (None, (), (backend,))
    total = sum(problem.objectives[1].coefficients)
    assert {min(4 * point.values[1] // total, 3) for point in outcome.front} == {0, 1, 2, 3}
    for point in outcome.front:
        scores = evaluate(problem, problem.decision(point.selected))
        assert point.values == tuple(score.value for score in scores)
