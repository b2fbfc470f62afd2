"""Risks and chance constraints, through the commands."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from fronts import result_of

from xor_smoo import InputError, Point, Progress, Result, Score
from xor_smoo.cli.progress import reporting
from xor_smoo.formats.result_file import write_result
from xor_smoo.model.result import Requirement

# Pumps 1 to 3 deliver with 0.9, 0.8 and 0.6. Variables 7 to 9 say that they do.
PROBLEM = """format = 2
decisions = 3

[[objective]]
name = "load"
count = "flow.cnf"
sense = "min"
rewards = [[7, 10], [8, 1]]

[[objective]]
name = "cost"
minimize = [5, 3, 2]

[[constraint]]
count = "flow.cnf"
at_least = 0.92
at_most = 0.99
"""


@pytest.fixture
def problem(pumps):
    Path(pumps).write_text(PROBLEM)
    return pumps


def test_evaluate_shows_each_limit(run, problem):
    met, broken = run("evaluate", problem, 2, 3), run("evaluate", problem, 1, 2, 3)
    assert (met.status, broken.status) == (0, 1)
    assert met.out.splitlines() == [
        "load: 0.8",
        "cost: 5",
        "constraint 1, flow ≥ 0.92: 0.92, met",
        "constraint 1, flow ≤ 0.99: 0.92, met",
    ]
    assert "constraint 1, flow ≤ 0.99: 0.992, broken" in broken.out


def test_evaluate_says_when_an_estimate_cannot_tell(run, problem):
    ended = run("evaluate", problem, 2, 3, "--counter", "sampling")
    assert ended.status == 3
    assert "undecided" in ended.out


def test_solve_pick_and_verify(run, problem):
    assert "flow ≥ 0.92" in run("solve", problem, "--workers", 1, "--work-limit", 200).out
    result = Result.load("out")
    assert [(point.selected, point.checks[0]) for point in result.front] == [
        (("2", "3"), Score(0.92))
    ]
    table = Path("out/front.csv").read_text().splitlines()
    assert table == ["load,cost,flow,flow_,selected", "0.8,5,0.92,0.92,2 3"]
    assert "constraint flow ≥ 0.92: 0.92" in run("pick", "out").out
    assert "1 verified" in run("verify", problem, "out").out

    unsafe = Point(("2",), (0.8, 3), (None, None), (Score(0.8),) * 2)
    flattered = replace(result.front[0], checks=(Score(0.95),) * 2)
    write_result(replace(result, front=(unsafe, flattered)), Path("out/result.json"))
    ended = run("verify", problem, "out")
    assert ended.status == 1
    assert "point 1: mismatch: flow ≥ 0.92 is required, ganak gives 0.8" in ended.out
    assert "point 2: mismatch: flow is 0.95, ganak gives 0.92" in ended.out


def test_estimated_checks_are_stored_with_their_intervals(tmp_path):
    point = Point(("a",), (3,), (None,), (Score(2e-10, (1e-10, 3e-10)),))
    result = result_of({"cost": "min"}, [point], requirements=(Requirement("risk", "min", 1e-9),))
    write_result(result, path := tmp_path / "result.json")
    assert Result.load(path) == result
    assert list(result.to_dataframe()) == ["cost", "risk", "risk_low", "risk_high", "selected"]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"requirements": []}))
    with pytest.raises(InputError, match=r"front\[0\].checks"):
        Result.load(path)


def test_rough_points_are_labelled(capsys):
    with reporting(60, 0) as report:
        report(Progress(2, ((1, 2),), None, 0, (), rough=((2, 3), (3, 4))))
    assert "1 point and 2 with only a rough score" in capsys.readouterr().out
