"""Files from other tools, against their published answers."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pyganak
import pytest

from xor_smoo.errors import InputError
from xor_smoo.formats.problem_file import read_problem


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("approxmc_readme", 96),
        ("cms_indep_vars_2", 2),
        ("cms_xor", 1),
        ("ganak_a", 1200),
        ("ganak_g", 2),
        ("ganak_mode1", Fraction(1, 2)),
        ("ganak_readme_pwmc", Fraction(19, 10)),
        ("ganak_unsat", 0),
    ],
)
def test_small_cnf(shared, counted_by_sat, name, value):
    (count,) = read_problem(shared / "cases" / "cnf" / f"{name}.cnf").objectives
    assert counted_by_sat(count) == value


def test_large_cnf(shared):
    formula = read_problem(shared / "cases/cnf/2bitcomp_5.cnf").objectives[0].formula
    counter = pyganak.Counter()
    counter.add_clauses([list(clause) for clause in formula.clauses])
    counter.set_sampling_set(list(formula.counted))
    assert counter.count() == 9840070722846720


def test_negative_weight(shared):
    with pytest.raises(InputError, match=r"ganak_e\.cnf:5: negative weights"):
        read_problem(shared / "cases/cnf/ganak_e.cnf")


@pytest.mark.parametrize(
    ("name", "log10"),
    [("cancer", -0.49485002), ("simple5", 4.97784930), ("uai-test-model", -math.inf)],
)
def test_small_uai(shared, enumerated, name, log10):
    (count,) = read_problem(shared / "cases" / "uai" / f"{name}.uai").objectives
    assert enumerated(count) == pytest.approx(10**log10, rel=1e-7)


def test_large_uai_by_variable_elimination(shared):
    (count,) = read_problem(shared / "cases/uai/CSP_12.uai").objectives
    tables = [
        (f.scope, np.array(f.table, float).reshape([digit.size for digit in f.scope]))
        for f in count.factors
    ]

    def neighbours(digit):
        return {other for scope, _ in tables if digit in scope for other in scope} - {digit}

    while digits := {digit for scope, _ in tables for digit in scope}:
        digit = min(digits, key=lambda d: (math.prod(n.size for n in neighbours(d)), d.bits))
        axes = [digit, *neighbours(digit)]
        operands = [
            part
            for scope, table in tables
            if digit in scope
            for part in (table, [axes.index(d) for d in scope])
        ]
        tables = [(scope, table) for scope, table in tables if digit not in scope]
        tables.append((axes[1:], np.einsum(*operands, list(range(1, len(axes))), optimize=True)))
    assert sum(math.log10(table) for _, table in tables) == pytest.approx(16.45357201, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("SC-2.sdimacs", 0.46), ("toilet_a_02_01.2.sdimacs", 0.5), ("toilet_a_04_01.2.maxcount", 2)],
)
def test_optima(shared, counted_by_sat, name, optimum):
    problem = read_problem(shared / "cases" / "ssat" / name)
    decisions = product((0, 1), repeat=len(problem.decisions))
    assert float(max(counted_by_sat(problem.objectives[0], x) for x in decisions)) == optimum


@pytest.mark.parametrize("steps", [3, 10])
def test_larger_plans_have_two_actions_and_five_chances_a_step(shared, steps):
    problem = read_problem(shared / "cases" / "ssat" / f"SC-{steps}.sdimacs")
    (count,) = problem.objectives
    assert problem.decisions == tuple(str(9 * step + v) for step in range(steps) for v in (3, 4))
    assert len(count.formula.counted) == len(count.factors) == 5 * steps
