"""Solvers that a researcher brings, and problems handed to pymoo."""

import csv
import subprocess
import sys
from dataclasses import replace

import pytest
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize

import baselines
from experiments.campaign.own import OwnSolver
from xor_smoo import Constraint, InputError, XorSmooError, read_problem

MODULE = """
import itertools, time
from pymoo.algorithms.moo.spea2 import SPEA2

Spea2 = SPEA2(pop_size=8)
number = 3

def prefixes(problem, seconds, seed):
    return [problem.decisions[:size] for size in range(4)]

def endless(problem, seconds, seed):
    return itertools.repeat([])

def late(problem, seconds, seed):
    time.sleep(0.7)
    return []
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "my_solvers.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield tmp_path / "my_solvers.py"
    sys.modules.pop("my_solvers", None)


def test_an_algorithm_and_a_function_join_the_tables(module, problem_file, tmp_path):
    solvers = "nsga2,my_solvers:Spea2,my_solvers:prefixes"
    options = ["--solvers", solvers, "--seeds", "1", "--evaluation-seconds", "0.5", "--jobs", "1"]
    command = [sys.executable, "-m", "experiments.cli", "compare", problem_file, "--out", "out"]
    subprocess.run([*command, *options], check=True)
    with (tmp_path / "out" / "paper" / "table.csv").open() as file:
        volumes = {row["solver"]: float(row["hv_mean"]) for row in csv.DictReader(file)}
    assert list(volumes) == ["NSGA-II", "my_solvers:prefixes", "my_solvers:Spea2"]
    assert list(volumes.values()) == pytest.approx([17 / 48] * 3)
    assert "charged 0.5 s" in (tmp_path / "out" / "report.md").read_text()


def test_a_solver_travels_to_a_machine_that_lacks_its_file(module, problem_file):
    own = OwnSolver.find("my_solvers:prefixes")
    module.unlink()
    del sys.modules["my_solvers"]
    assert len(own.plans(read_problem(problem_file), 5, 0)[0]) == 4


def test_a_function_is_held_to_the_clock_and_the_constraints(module, problem_file):
    problem = read_problem(problem_file)
    assert list(OwnSolver.find("my_solvers:endless").plans(problem, 0.05, 0)[0]) == [bytes(3)]
    with pytest.raises(XorSmooError, match=r"was given 0\.05 s"):
        OwnSolver.find("my_solvers:late").plans(problem, 0.05, 0)
    tight = replace(problem, constraints=[Constraint([1, 1, 1], at_most=2)])
    with pytest.raises(InputError, match="breaks a constraint"):
        OwnSolver.find("my_solvers:prefixes").plans(tight, 5, 0)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nowhere:solver", "No module named 'nowhere'"),
        ("my_solvers:absent", "no attribute 'absent'"),
        ("my_solvers:number", "must be a pymoo algorithm"),
    ],
)
def test_a_wrong_name_is_explained(module, name, message):
    with pytest.raises(InputError, match=message):
        OwnSolver.find(name)


def test_pymoo_finds_the_front_of_a_constrained_problem(problem_file):
    problem = replace(read_problem(problem_file), constraints=[Constraint([1, 1, 1], at_most=2)])
    wrapped = baselines.PymooProblem(problem)
    for algorithm in (SPEA2(pop_size=20), SPEA2(pop_size=20, repair=wrapped.repair)):
        found = minimize(wrapped, algorithm, ("n_gen", 10), seed=0)
        assert {tuple(values) for values in found.F} == {(-1, 0), (-2, 1), (-4, 3)}
        assert max(len(wrapped.selected(x)) for x in found.X) == 2
