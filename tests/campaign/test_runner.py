import base64
import os
from dataclasses import replace

import numpy as np
import pytest

from baselines.settings import BASELINES
from experiments.campaign import execute as execution
from experiments.campaign.instances import INSTANCES, own_instance
from experiments.campaign.job import Job
from experiments.campaign.plan import REVISIONS, Plan, Run
from experiments.campaign.profiles import PROFILES
from experiments.campaign.record import read_records, write_record
from experiments.campaign.rescoring import rescore
from experiments.campaign.runner import run_campaign
from xor_smoo.errors import XorSmooError
from xor_smoo.model.objectives import ChanceConstraint, Constraint
from xor_smoo.model.values import Score

RUN = Run(solver="nsga2", seed=0, time_limit=30, counter="auto")


def with_counter(instance, counter):
    ways, cost = instance.problem.objectives
    problem = replace(instance.problem, objectives=[replace(ways, counter=counter), cost])
    return replace(instance, problem=problem)


def test_the_profiles_name_real_instances_and_the_papers_counters():
    assert all(
        set(plan.instances) <= set(INSTANCES) for plans in PROFILES.values() for plan in plans
    )
    for family, counter in (("road", "toulbar2"), ("supply", "ganak")):
        runs = [run for run in PROFILES["paper"][0].runs(family, 0) if run.solver in BASELINES]
        assert {(run.counter, run.evaluation_seconds) for run in runs} == {(counter, None)}


def test_every_change_gives_a_new_key(problem_file):
    instance = own_instance(problem_file)
    changes = {
        "solver": "rvea",
        "seed": 1,
        "time_limit": 31,
        "counter": "ganak",
        "evaluation_seconds": 2.0,
    }
    jobs = [Job(instance, replace(RUN, **{name: value})) for name, value in changes.items()]
    jobs += [Job(instance, RUN), Job(replace(instance, inputs={"problem.toml": "0"}), RUN)]
    assert Job(own_instance(problem_file), RUN).key == Job(instance, RUN).key
    (problem_file.parent / "ways.cnf").write_text("p cnf 6 2\n1 -4 0\n2 -5 0\n")
    jobs.append(Job(own_instance(problem_file), RUN))
    assert len({job.key for job in jobs}) == len(jobs)


def test_a_record_of_another_revision_is_not_reused(problem_file, tmp_path, monkeypatch):
    instance = own_instance(problem_file)
    job = Job(instance, RUN)
    write_record(job.record(execution.execute(job)), job.path(tmp_path))
    assert Job(instance, RUN).is_done(tmp_path)
    monkeypatch.setitem(REVISIONS, "nsga2", REVISIONS["nsga2"] + 1)
    assert not Job(instance, RUN).is_done(tmp_path)
    assert read_records(tmp_path)[0].revision == REVISIONS["nsga2"] - 1


def test_a_crash_costs_one_run_and_only_that_run_is_repeated(problem_file, tmp_path):
    marker = tmp_path / "crashed"

    class CrashesOnce:
        def count(self, decision, accuracy):
            if not marker.exists():
                marker.touch()
                os._exit(1)
            return Score(2 ** sum(decision))

    instance = with_counter(own_instance(problem_file), CrashesOnce())
    plan, out, lines = Plan(seeds=2, time_limit=30, solvers=("nsga2", "rvea")), tmp_path / "out", []
    assert run_campaign(plan, [instance], out, at_once=1, tell=lines.append) == 1
    assert "nsga2, counter auto, seed 0: FAILED" in lines[1]
    assert [line.split("seed ")[1][0] for line in lines[1:]] == list("0011")

    lines.clear()
    assert run_campaign(plan, [instance], out, at_once=1, tell=lines.append) == 0
    assert lines[0].startswith("3 of 4 runs are done")
    assert len(lines) == 2
    records = read_records(out)
    assert [r.findings.front for r in records] == [((1, 0), (2, 1), (4, 3), (8, 6))] * 4
    packed = base64.b64decode(records[0].findings.decisions[2])
    assert np.unpackbits(np.frombuffer(packed, np.uint8))[:3].tolist() == [1, 1, 0]
    assert not any(str(tmp_path) in path.read_text() for path in out.rglob("*.json"))


def test_an_interrupted_search_has_no_findings(problem_file, monkeypatch):
    drive = execution.drive
    monkeypatch.setattr(
        execution, "drive", lambda *a, **k: replace(drive(*a, **k), stopped="interrupted")
    )
    with pytest.raises(XorSmooError, match="interrupted"):
        execution.execute(Job(own_instance(problem_file), replace(RUN, solver="certified")))


def test_rescoring_replaces_lucky_claims_and_drops_what_is_then_dominated(problem_file):
    problem = own_instance(problem_file).problem
    final = rescore(problem, [b"\0\0\1", b"\1\0\0"], ((7, 3), (2, 1)), time_limit=30)
    assert (final.decisions, final.front, final.tolerance) == ((b"\1\0\0",), ((2, 1),), None)


def test_rescoring_drops_what_misses_a_chance_constraint(problem_file):
    problem = own_instance(problem_file).problem
    problem = replace(problem, constraints=[ChanceConstraint(problem.objectives[0], at_least=4)])
    final = rescore(problem, [b"\1\0\0", b"\1\1\0"], ((4, 1), (4, 3)), time_limit=30)
    assert final.front == ((4, 3),)


def test_rescoring_refuses_an_infeasible_decision(problem_file):
    problem = own_instance(problem_file).problem
    problem = replace(problem, constraints=[Constraint([1, 1, 1], at_most=1)])
    with pytest.raises(XorSmooError, match="breaks a constraint"):
        rescore(problem, [b"\1\1\0"], ((4, 3),), time_limit=30)
