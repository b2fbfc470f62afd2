"""A problem that is written another way runs the same engines, and has the same values."""

from random import Random

import pytest

from experiments.inputs import bundled
from experiments.planning.families import generate
from experiments.planning.restating import restated
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.counting.select import counter_for
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.model.settings import Settings
from xor_smoo.provers.select import provers_for
from xor_smoo.runtime.run import Findings, Run
from xor_smoo.structure import structure_of

SIZES = {"lookouts": 12, "grid": 3, "flow": 3, "streets": 14, "tree": 10, "supply": 4}


def problem_of(family, seed):
    if family == "supply":
        return supply_problem(network(read_tsplib(bundled("ulysses16.tsp")), cities=SIZES[family]))
    return generate(family, SIZES[family], seed)


def engines(problem):
    structure, settings = structure_of(problem.counts[0]), Settings(workers=1, work_limit=1)
    return {
        "recognised": structure.summary,
        "counter": counter_for(problem.counts[0]).name,
        "declined": provers_for(Run(problem, settings, Findings(Certificate(problem, 0.01))))[1],
    }


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize("family", SIZES)
@pytest.mark.parametrize("seed", range(3))
def test_the_same_engines_give_the_same_values(family, seed):
    stated, rng = problem_of(family, seed), Random(seed)
    other = restated(stated, rng)
    assert other.counts[0].formula != stated.counts[0].formula
    assert engines(other) == engines(stated)
    plan = bytes(rng.random() < 0.8 for _ in stated.decisions)
    assert evaluate(other, plan)[0].value == pytest.approx(evaluate(stated, plan)[0].value)
