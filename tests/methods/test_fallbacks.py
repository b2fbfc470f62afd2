"""What stands in when a solver is missing, too slow or too small."""

import pytest
import truth
from gated import gated_formula

from xor_smoo import versions
from xor_smoo.counting import external
from xor_smoo.counting import select as counters
from xor_smoo.errors import UnavailableError
from xor_smoo.methods.select import search
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.settings import Settings, Tuning

PROBLEM = Problem("xyz", [Count("ways", gated_formula((1, 2, 3))), Linear("cost", [3, 2, 4])])


def hide(monkeypatch, *modules):
    real = versions.find_spec
    monkeypatch.setattr(versions, "find_spec", lambda name: None if name in modules else real(name))


@pytest.mark.usefixtures("inline")
def test_other_solvers_stand_in_for_missing_ones(monkeypatch):
    hide(monkeypatch, "pycryptosat", "pyganak", "pyapproxmc", "cplex")
    outcome = search(PROBLEM, Settings(method="progressive", work_limit=20, workers=1))
    assert outcome.backends == ("cpsat",)
    assert outcome.front
    with pytest.raises(UnavailableError, match="pycryptosat is not installed"):
        search(PROBLEM, Settings(backend="cryptominisat"))
    assert external.best_external(PROBLEM.objectives[0]).name == "toulbar2"


def test_approxmc_stands_in_when_ganak_runs_out_of_time(monkeypatch):
    monkeypatch.setattr(external, "_LONGEST_PATIENCE", 1e-6)
    score = external.GanakThenApproxMC(Count("ways", gated_formula((20,)))).count(b"\1", Accuracy())
    assert not score.exact
    assert score.low <= 2**20 <= score.high


@pytest.mark.parametrize("counter", ["ganak", "toulbar2"])
def test_a_whole_run_on_an_external_counter(counter):
    outcome = search(PROBLEM, Settings(workers=1, tuning=Tuning(counter=counter)))
    values = truth.all_values(PROBLEM).values()
    assert (outcome.gamma, outcome.parameters["counter"]) == (1, counter)
    assert truth.is_approximate(PROBLEM, 1, [point.values for point in outcome.front], values)


def test_ganak_returns_a_count_of_five_thousand_digits():
    count = Count("huge", gated_formula((17000,)))
    assert counters.counter_for(count, "ganak").count(b"\1", Accuracy()).value == 2**17000
