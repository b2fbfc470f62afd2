import subprocess
import sys

import pytest

import xor_smoo
from xor_smoo import Constraint, Count, Formula, InputError, Linear, Problem, Result, Score

# Variable 3 may be true only with decision a, and variables 4 and 5 only with b.
WAYS = Count("ways", Formula(2, 5, (3, 4, 5), ((1, -3), (2, -4), (2, -5))))
PROBLEM = Problem(["a", "b"], [WAYS, Linear("cost", [1, 2])])


def test_importing_the_package_loads_only_the_standard_library():
    script = (
        "import sys; before = set(sys.modules); import xor_smoo; "
        "print(*{m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout.split() == ["xor_smoo"]


def test_every_public_name_is_there_and_documented():
    assert set(xor_smoo.__all__) <= set(dir(xor_smoo))
    assert all(getattr(xor_smoo, name).__doc__ for name in xor_smoo.__all__)
    assert not hasattr(xor_smoo, "optimise")


def test_solve(tmp_path):
    result = xor_smoo.solve(PROBLEM, workers=1, seed=5, delta=0.05)
    assert {point.selected: point.values for point in result.front} == {
        (): (1, 0),
        ("a",): (2, 1),
        ("b",): (4, 2),
        ("a", "b"): (8, 3),
    }
    assert (result.gamma, result.delta, result.settings.seed) == (1, 0.05, 5)
    result.save(tmp_path)
    assert Result.load(tmp_path) == result


def test_an_infeasible_problem_saves_and_loads(tmp_path):
    problem = Problem(["a", "b"], PROBLEM.objectives, [Constraint([1, 1], at_least=3)])
    xor_smoo.solve(problem, workers=1).save(tmp_path)
    result = Result.load(tmp_path)
    assert (result.front, result.stopped) == ((), "infeasible")


def test_evaluate_goes_by_name():
    assert xor_smoo.evaluate(PROBLEM, ["b"]) == {"ways": Score(4), "cost": Score(2)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xor_smoo.solve("problem.toml"), "read_problem"),
        (lambda: xor_smoo.solve(PROBLEM, method="fast"), "method must be one of"),
        (lambda: xor_smoo.solve(PROBLEM, resume=True), "needs the checkpoint"),
        (lambda: xor_smoo.evaluate(PROBLEM, "ab"), "list of names"),
        (lambda: xor_smoo.evaluate(PROBLEM, ["c"]), "no decision named 'c'"),
        (lambda: xor_smoo.evaluate(PROBLEM, [], counter="abacus"), "counter must be one of"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
