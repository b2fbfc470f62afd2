"""What-ifs, reasons, build orders and plan files, against enumeration."""

import csv
import math
from itertools import product
from random import Random

import geopandas
import pytest
from filelock import FileLock
from hazards import Study

from xor_smoo import InputError, Result, Tuning, network_problem, solve
from xor_smoo.formats.plan_file import read_plan


@pytest.fixture(scope="module")
def study():
    return Study(Random(8), nodes=True)


@pytest.mark.parametrize("without", [(), ("enumeration",)])
def test_gamma_speaks_of_the_plans_that_obey(study, without):
    problem = study.problem()
    wanted, barred = problem.decisions[0], problem.decisions[-1]
    result = solve(
        problem,
        require=wanted,
        forbid=[barred],
        start=[barred],
        workers=1,
        tuning=Tuning(without=without),
    )
    allowed = [plan for plan in study.plans() if wanted in plan and barred not in plan]
    assert result.gamma == 1
    assert all(list(point.selected) in allowed for point in result.front)
    for plan in allowed:
        best = result.pick(best="loss", at_most={"cost": study.cost(plan)})
        assert best.values[0] <= study.risk(plan) + 1e-9
    assert result.starts["start"].values[0] == pytest.approx(study.risk([barred]))
    assert "only shown" in result.notes[0]


def test_what_ifs_that_cannot_be_meant_are_refused(study):
    name = (problem := study.problem()).decisions[0]
    with pytest.raises(InputError, match="both required and forbidden"):
        solve(problem, require=[name], forbid=[name])
    with pytest.raises(InputError, match=r"forbid: .*did you mean"):
        solve(problem, forbid=[name + "s"])


def test_each_reason_is_a_difference_of_two_plans(study):
    result = solve(study.problem(), workers=1)
    point = result.pick(point=len(result.front) // 2 + 1)
    reasons, here = result.explain(point), study.risk(point.selected)
    assert {item.name for item in reasons.items} == set(point.selected) != set()
    for item in reasons.items:
        assert item.changes["loss"] == pytest.approx(
            study.risk({*point.selected} - {item.name}) - here
        )
        assert item.costs == {"cost": study.cost([item.name])}
    assert reasons.left_out
    for item in reasons.left_out:
        kept = [n for n in point.selected if n.split(":")[0] != item.name.split(":")[0]]
        assert item.changes["loss"] == pytest.approx(study.risk([*kept, item.name]) - here)
    before, after = map(sum, zip(*reasons.at_risk["loss"].values(), strict=True))
    assert (before, after) == pytest.approx((study.risk([]), here), rel=0.02)


@pytest.mark.parametrize("seed", [8, 9, 10])
def test_phases_are_the_best_nested_plans(seed):
    study, budgets = Study(Random(seed), nodes=True), (5, 11, 18)
    result = solve(study.problem(), workers=1)
    phases, plans = result.phases(budgets), [frozenset(plan) for plan in study.plans()]
    logs = {plan: math.log(study.risk(plan)) for plan in plans}
    choices = product(*([plan for plan in plans if study.cost(plan) <= b] for b in budgets))
    best = min(sum(map(logs.get, (a, b, c))) for a, b, c in choices if a <= b <= c)
    built = [frozenset(phase.point.selected) for phase in phases]
    assert built[0] <= built[1] <= built[2]
    assert sum(map(logs.get, built)) == pytest.approx(best)
    for phase, plan in zip(phases, built, strict=True):
        leader = result.pick(best="loss", at_most={"cost": phase.budget})
        assert phase.given_up["loss"] == pytest.approx(
            study.risk(plan) / leader.values[0] - 1, abs=1e-9
        )


def test_pick_says_what_is_proved_and_what_todays_money_could_buy(valley, command):
    said = command("pick", "out", "--best", "loss", "--at-most", "cost=8", cwd=valley)
    least = Result.load(valley / "out").pick(best="loss", at_most={"cost": 8}).values[0]
    assert f"No plan within cost 8 has a loss below {str(least)[:5]}." in said
    assert "today.csv has loss" in said
    assert "The same money buys loss" in said
    assert "Still most at risk" in said


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "gpkg"])
def test_a_plan_is_written_as_its_extension_says_and_read_back(valley, suffix):
    problem = network_problem(valley / "links.csv", valley / "nodes.csv")
    result, path = Result.load(valley / "out"), valley / f"plan.{suffix}"
    for point in (result.front[-1], result.front[0]):
        result.write_plan(point, path, problem)
        assert set(read_plan(path, problem.decisions)) == set(point.selected)
    if suffix.startswith("g"):
        layer = geopandas.read_file(path).set_index("name")
        assert (layer.crs, layer.geometry["clinic"].wkt) == (
            4326,
            "LINESTRING (10.2 50.05, 10.3 50.05)",
        )


def test_phases_evaluate_and_verify_work_on_a_networks_result(valley, command):
    command("pick", "out", "--phases", "7,16", "--plan", "phases.csv", cwd=valley)
    with (valley / "phases.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["phase"] for row in rows} == {"1", "2"}
    assert sum(int(row["cost"]) for row in rows if row["phase"] == "1") <= 7
    by_result = command("evaluate", "out", "hill", cwd=valley)
    assert by_result in command("evaluate", "links.csv", "hill", "--nodes", "nodes.csv", cwd=valley)
    assert "verified" in command("verify", "out", cwd=valley)


def test_a_second_run_on_a_busy_folder_is_refused(valley, command):
    (valley / "busy").mkdir()
    with FileLock(valley / "busy" / ".lock"):
        words = "network", "links.csv", "--nodes", "nodes.csv", "--out", "busy", "--force"
        assert "another run is using" in command(*words, cwd=valley, status=2)
