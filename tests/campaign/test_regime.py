"""The parts of the `regime` profile, with tiny limits."""

from dataclasses import replace

import pytest

from experiments.campaign import pricing
from experiments.campaign.command import reproduce
from experiments.campaign.execute import execute
from experiments.campaign.expansion import expand
from experiments.campaign.instances import load_instance, own_instance
from experiments.campaign.plan import Plan
from experiments.campaign.profiles import PROFILES
from experiments.campaign.record import write_record
from experiments.report.quality import quality_table
from experiments.report.study import studies
from experiments.report.write import write_report
from xor_smoo import Linear, Problem
from xor_smoo.errors import InputError

HASHING = Plan(seeds=1, time_limit=1, solvers=("progressive",), backend="fitting")


def test_quick_asks_cplex_first(tmp_path):
    (quick,) = PROFILES["quick"]
    quick = replace(quick, seeds=1, solvers=("progressive",), time_limit=4)
    (job,) = expand(quick, [load_instance("ulysses7", None)], tmp_path, print)
    assert "cplex" in execute(job).backends


def test_baselines_get_every_segment_and_their_plans_are_rescored_on_the_corridor(tmp_path):
    instance = load_instance("helsinki", None)
    assert len(instance.searched("all").decisions) > len(instance.problem.decisions)
    (job,) = expand(Plan(seeds=1, time_limit=0.5, solvers=("nsga2",)), [instance], tmp_path, print)
    assert job.run.genes == "all"
    assert execute(job).front


def test_progressive_is_left_out_where_it_cannot_run(problem_file, tmp_path):
    instance, said = own_instance(problem_file), []
    risk = replace(instance.problem.objectives[0], sense="min")
    instance = replace(instance, problem=Problem("abc", [risk, Linear("cost", [1, 2, 3])]))
    plan = replace(HASHING, solvers=("progressive", "certified"))
    assert [job.run.solver for job in expand(plan, [instance], tmp_path, said.append)] == [
        "certified"
    ]
    assert "'ways' is a minimised count" in said[0]


def test_an_emulated_run_gets_what_the_measured_price_buys(tmp_path, monkeypatch):
    pytest.importorskip("pyganak")
    monkeypatch.setattr(pricing, "_PLANS", 2)
    monkeypatch.setattr(pricing, "_PILOT_EVALUATIONS", (40, 40))
    instance = replace(load_instance("ulysses7-single-visit", None), name="burma7-single-visit")
    plan = Plan(
        seeds=1, time_limit=3600, solvers=("nsga2",), counters=(), evaluation_seconds="measured"
    )
    (job,) = expand(plan, [instance], tmp_path, print)
    (price,) = pricing.read_prices(tmp_path)
    assert (price.counter, price.seconds) == ("ganak", job.run.evaluation_seconds)
    assert expand(plan, [instance], tmp_path, print)[0].key == job.key

    job = replace(job, run=replace(job.run, evaluation_seconds=35.0))
    found = execute(job)
    assert found.statistics["evaluations"] == 3600 // 35
    write_record(job.record(found), job.path(tmp_path))
    monkeypatch.setattr("experiments.report.write._of_a_study", lambda *_: ())
    assert "evaluation-cost.png" in write_report(tmp_path).read_text("utf-8")


def test_only_an_emulated_run_stalls_and_its_row_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("baselines.run._PATIENCE", 10)
    instance = load_instance("ulysses7-single-visit", None)
    real = Plan(seeds=1, time_limit=1, solvers=("nsga2",))
    emulated = replace(real, time_limit=3600, evaluation_seconds=0.001)
    for plan, stopped in ((real, "time_limit"), (emulated, "stalled")):
        (job,) = expand(plan, [instance], tmp_path, print)
        found = execute(job)
        assert found.stopped == stopped
    (study,) = studies([job.record(found)])
    table = quality_table(study).markdown()
    assert "1, 1 stalled" in table
    assert "lower bound" in table


def test_a_damaged_price_is_named(tmp_path):
    (tmp_path / "prices").mkdir()
    (tmp_path / "prices" / "toy.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match=r"toy\.json.*delete it"):
        pricing.read_prices(tmp_path)


def test_options_choose_among_the_runs_of_the_regime(tmp_path):
    with pytest.raises(InputError, match="no run of these solvers on these instances"):
        reproduce(profile="regime", out=tmp_path, instances="helsinki")
