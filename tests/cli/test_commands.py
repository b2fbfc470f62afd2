import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import pytest
from fronts import result_of

import xor_smoo
from xor_smoo import Count, Formula, Point, Problem, Progress, Tuning
from xor_smoo.cli.progress import reporting
from xor_smoo.formats.result_file import write_result
from xor_smoo.model.settings import Settings

HEAVY = {"cplex", "docplex", "ortools", "pycryptosat", "pyganak", "pyapproxmc", "pytoulbar2"}
HEAVY |= {"pysat", "oxidd", "numba", "pandas", "matplotlib", "osmnx", "pymoo", "scipy"}

# Worked by hand: pump 1 works with 0.9, pump 2 with 0.8, and they fail independently.
PUMP_POINTS = [
    Point((), (0, 0), (None, None)),
    Point(("2",), (0.8, 3), (None, None)),
    Point(("1", "2"), (0.98, 8), (None, None)),
]


def store(points=PUMP_POINTS, senses=None, counter="compiled"):
    senses = senses or {"flow": "max", "cost": "min"}
    result = result_of(senses, points, parameters={"counter": counter})
    write_result(result, Path("out/result.json"))


@pytest.mark.parametrize(
    "words", [["xor_smoo.cli", "solve"], ["experiments.cli", "supply"]], ids=" ".join
)
def test_help_imports_no_solver(words):
    command = [sys.executable, "-X", "importtime", "-m", *words, "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & HEAVY
    assert "--method" in ended.stdout


def test_every_setting_has_an_option(run):
    text = run("solve", "--help").out
    for name in {field.name for field in (*fields(Settings), *fields(Tuning))} - {"tuning"}:
        assert f"--{name.replace('_', '-').replace('parameters', 'parameter')} " in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("slove", "No such command"),
        ("solve", "Missing argument"),
        ("solve absent.toml", "absent.toml: cannot read"),
        ("solve PROBLEM", "out: holds a result; --force"),
        ("solve PROBLEM --resume", "no checkpoint to resume"),
        ("solve PROBLEM --method best", "--method"),
        ("solve PROBLEM --time-limit soon", "--time-limit"),
        ("solve PROBLEM --time-limit nan", "time limit"),
        ("solve PROBLEM --gamma 0.5", "gamma must be at least 1"),
        ("solve PROBLEM --without luck", "--without"),
        ("solve PROBLEM --force --resume", "only one"),
        ("solve PROBLEM --out PROBLEM", "is a file"),
        ("solve PROBLEM --out pumps/flow.cnf/below", "cannot write here"),
        (f"pick {'x' * 300}", "too long"),
        ("evaluate PROBLEM 4", "no decision named '4'"),
        ("evaluate PROBLEM --time-limit 0", "must be positive"),
        ("pick pumps", "result.json: cannot read"),
        ("pick PROBLEM", "problem.toml:1: not valid JSON"),
        ("pick out --at-least flow", "NAME=NUMBER"),
        ("pick out --at-least flow=nan", "NAME=NUMBER"),
        ("pick out --at-least flow=1e9999999999", "NAME=NUMBER"),
        ("pick out --weight flow=1 --weight flow=2", "twice"),
        ("pick out --at-least flow=0.99", "the nearest has 0.98"),
        ("plot out --point 4", "no point 4"),
        ("plot out --out out/result.json", "must end in"),
        ("verify PROBLEM out --counter compiled", "independently"),
        ("init pumps", "replaces nothing"),
        ("init pumps/flow.cnf", "cannot write"),
        ("export-query PROBLEM --out PROBLEM", "--force"),
        ("export-query PROBLEM --out q.lp --threshold speed=1", "no objective is named"),
        ("export-query PROBLEM --out q.lp --copies 2", "odd"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input_gets_one_line(run, pumps, words, message):
    store()
    assert message in run(*words.replace("PROBLEM", pumps).split()).refusal()


@pytest.mark.parametrize("counter", ["auto", "ganak", "toulbar2"])
def test_evaluate(run, pumps, counter):
    ended = run("evaluate", pumps, "1,3", "--counter", counter)
    scores = dict(line.split(": ") for line in ended.out.splitlines())
    assert ended.status == 0
    assert float(scores["flow"]) == pytest.approx(1 - 0.1 * 0.4)
    assert scores["cost"] == "7"


def test_evaluate_says_that_a_decision_is_infeasible(run, pumps):
    ended = run("evaluate", pumps, 1, 2, 3)
    assert ended.status == 1
    assert "infeasible: it breaks constraint 1" in ended.out


def test_pick_lists_the_decisions(run):
    store()
    ended = run("pick", "out", "--best", "cost", "--at-least", "flow=0.95")
    assert ended.out == "Point 3 of 3\n  flow: 0.98\n  cost: 8\nSelected (2)\n  1\n  2\n"


def test_pick_takes_odd_names_and_huge_bounds(run):
    store([(10**4000, 1), (10**5000, 2)], {"[/a]=b": "max", "cost": "min"})
    assert "[/a]=b: 1e+5000" in run("pick", "out", "--at-least", "[/a]=b=1e4500").out


def test_plot_redraws(run):
    store()
    assert run("plot", "out", "--point", 2).status == 0
    assert Path("out/front.png").read_bytes().startswith(b"\x89PNG")


def test_export_query_writes_an_lp_file_that_cplex_solves(run, pumps):
    from docplex.mp.model_reader import ModelReader

    for cost, answer in ((5, True), (1, False)):
        thresholds = ["--threshold", "flow=0.001", "--threshold", f"cost={cost}"]
        assert run("export-query", pumps, "--out", f"{cost}.lp", *thresholds).status == 0
        assert (ModelReader.read(f"{cost}.lp").solve() is not None) == answer


@pytest.mark.parametrize(
    ("used", "checker"), [("compiled", "ganak"), ("ganak,approxmc", "toulbar2")]
)
def test_verify_takes_a_counter_that_the_run_did_not(run, pumps, used, checker):
    store(counter=used)
    ended = run("verify", pumps, "out")
    assert ended.status == 0
    assert f"3 points: 3 verified (counted by {checker})" in ended.out


def test_verify_finds_each_kind_of_wrong_point(run, pumps):
    good = PUMP_POINTS[1]
    store(
        [
            replace(good, values=(0.8001, 3)),
            replace(good, values=(0.8, 2)),
            replace(good, values=(0.9, 3), intervals=((0.85, 0.95), None)),
            replace(good, selected=("9",)),
            Point(("1", "2", "3"), (0.992, 10), (None, None)),
            replace(good, values=(0.81, 3), intervals=((0.79, 0.83), None)),
        ]
    )
    ended = run("verify", pumps, "out")
    assert ended.status == 1
    assert "point 1: mismatch: flow is 0.8001, ganak gives 0.8" in ended.out
    assert "point 5: mismatch: the decision is infeasible" in ended.out
    assert "6 points: 1 verified, 5 mismatch" in ended.out


def test_verify_compares_whole_counts_exactly(run):
    problem = Problem(["x"], [Count("ways", Formula(1, 71, tuple(range(2, 72))))])
    store([Point((), (2**70 + off,), (None,)) for off in (0, 1)], {"ways": "max"})
    assert (
        "1 verified, 1 mismatch" in run("verify", xor_smoo.write_problem(problem, "p"), "out").out
    )


def test_verify_never_calls_an_unchecked_point_verified(run, pumps):
    store()
    ended = run("verify", pumps, "out", "--time-limit", 1e-9)
    assert ended.status == 3
    assert "3 points: 3 unchecked" in ended.out
    assert "verified" not in ended.out


def test_an_estimate_does_not_verify(run):
    problem = Problem(["x"], [Count("ways", Formula(1, 31, tuple(range(2, 32)), ((2, 3),)))])
    store([Point((), (3 * 2**28,), (None,))], {"ways": "max"})
    ended = run("verify", xor_smoo.write_problem(problem, "p"), "out", "--counter", "approxmc")
    assert ended.status == 0
    assert "1 point: 1 consistent" in ended.out


def test_verify_refuses_the_result_of_another_problem(run, pumps):
    store(senses={"summer": "max", "winter": "max"})
    assert "another problem" in run("verify", pumps, "out").refusal()


def test_a_run_is_replaced_only_by_force(run, pumps):
    store()
    Path("out/checkpoint.json").write_text("{")
    assert "--resume goes on with it" in run("solve", pumps).refusal()
    assert "damaged" in run("solve", pumps, "--resume").refusal()
    assert len(xor_smoo.Result.load("out").front) == len(PUMP_POINTS)

    ended = run("solve", pumps, "--force", "--workers", 1)
    assert ended.status == 0
    assert "6 points, γ = 1" in ended.out
    assert {p.name for p in Path("out").iterdir()} == {"result.json", "front.csv", "front.png"}


def test_a_log_gets_each_note_once_and_few_lines(capsys):
    with reporting(600, 0) as report:
        for tick in range(3000):
            report(Progress(tick / 5, ((1, 2),), 1.5, tick, ("[/plan]", "later")[: 1 + tick]))
    lines = capsys.readouterr().out.splitlines()
    assert lines[:3] == ["[/plan]", "later", "1 of 600 s: 1 point, γ ≤ 1.5, queries: 5"]
    assert len(lines) < 30
