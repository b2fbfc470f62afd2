import pytest

import xor_smoo
from xor_smoo import Count, Formula, Linear, Problem, Tuning, query_model
from xor_smoo.methods.progressive.method import run_progressive
from xor_smoo.methods.progressive.queries import seeded_query
from xor_smoo.model.settings import Settings
from xor_smoo.oracles.builder import build_model
from xor_smoo.runtime.driver import drive

GATED = Formula(2, 8, tuple(range(3, 9)), tuple((-y, 1 + y % 2) for y in range(3, 9)))
PROBLEM = Problem(["left", "right"], [Count("ways", GATED), Linear("cost", [1, 1])])


@pytest.mark.parametrize("encoding", ["tuned", "literal"])
def test_everything_is_named_for_its_role_and_copy(encoding):
    model = query_model(PROBLEM, {"ways": 8, "cost": 1}, copies=3, encoding=encoding)
    variables = [variable.name for variable in model.iter_variables()]
    rows = [row.name for row in model.iter_constraints()]
    assert variables[:2] == ["decision_left", "decision_right"]
    assert {"counted_ways_3_6", "vote_ways_2", "slack_ways_1_1"} <= set(variables)
    assert {"parity_ways_2_1", "majority_ways", "threshold_cost"} <= set(rows)
    assert None not in variables + rows
    assert len(set(variables + rows)) == len(variables + rows)


def matrix(model):
    rows = (
        (sorted((v.index, c) for v, c in row.left_expr.iter_terms()), row.sense, row.rhs.constant)
        for row in model.iter_linear_constraints()
    )
    return list(rows)


def test_it_is_the_model_that_the_progressive_method_solves():
    problem, tuning = PROBLEM, Tuning(copies=3)
    settings = Settings(method="progressive", work_limit=25, workers=1, seed=5, tuning=tuning)
    asked = []

    def watched(run):
        submit = run.submit

        def spy(job, *others, **options):
            asked.append(getattr(job, "keywords", {}).get("pose"))
            return submit(job, *others, **options)

        run.submit = spy
        return run_progressive(run)

    drive(watched, problem, settings)
    first_times = [pose for pose in asked if pose and pose.args[3] == 5]
    assert any(pose().hashed for pose in first_times)
    for pose in first_times:
        grid, levels, *_ = pose.args
        model = query_model(problem, grid.thresholds(levels), copies=3, seed=5)
        assert matrix(model) == matrix(build_model(seeded_query(*pose.args)))


def test_evaluate_prepares_a_counter_once_and_tells_equal_counts_apart(monkeypatch):
    from xor_smoo.counting import evaluate

    prepare, calls = evaluate.counter_for, []
    monkeypatch.setattr(
        evaluate, "counter_for", lambda *a, **options: calls.append(a) or prepare(*a, **options)
    )
    problem = Problem(["left", "right"], [Count("ways", GATED)])
    values = [xor_smoo.evaluate(problem, plan)["ways"].value for plan in ([], ["left"], ["right"])]
    assert (values, len(calls)) == ([1, 8, 8], 1)
    xor_smoo.evaluate(Problem(["left", "right"], [Count("ways", GATED)]), [])
    assert len(calls) == 2
