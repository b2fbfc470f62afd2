import csv
import io
import math

import pytest

from experiments.report.catch_up import catch_up_table
from experiments.report.quality import quality_table
from experiments.report.study import studies


def rows(table):
    return list(csv.DictReader(io.StringIO(table.csv())))


def quality(*records):
    (study,) = studies(records)
    return quality_table(study)


def test_a_worked_table(record):
    table = quality(
        record("certified", [(50, 2), (100, 6)], gamma=1.000001),
        record("nsga2", [(50, 2)]),
        record("nsga2", [(50, 4)], seed=1),
        record("rvea", [(20, 6)]),
    )
    certified, nsga2, _ = rows(table)
    assert float(certified["hv_mean"]) == pytest.approx(0.6)
    assert float(certified["gamma_mean"]) == 1.0001
    assert float(nsga2["gd_mean"]) == pytest.approx(0.1)
    assert float(nsga2["hv_mean"]) == pytest.approx(0.35)
    assert float(nsga2["hv_sd"]) == pytest.approx(0.1 / math.sqrt(2))
    assert float(nsga2["achieved_mean"]) == pytest.approx(2)
    assert nsga2["gamma_mean"] == ""
    assert "| **0.6** |" in table.markdown()
    assert "| *0.35 ± 0.071* |" in table.markdown()
    assert "| 0.08 |" in table.markdown()
    assert r"\textit{0.35 $\pm$ 0.071}" in table.latex()


def test_revisions_of_a_solver_never_share_a_row(record):
    old = [record("nsga2", ((50, 5),), seed=seed) for seed in (0, 1)]
    new = record("nsga2", ((60, 5),), backends=("cplex",)).model_copy(update={"revision": 2})
    (study,) = studies([new, *old])
    rows = [(row[1].text, row[-2].text, row[-1].text) for row in quality_table(study).rows]
    assert rows == [("NSGA-II (revision 1)", "–", "1"), ("NSGA-II (revision 2)", "cplex", "1")]


def test_failed_and_empty_runs_show_as_that_and_win_nothing(record):
    table = quality(
        record("certified", [(50, 2)]),
        record("nsga2", []),
        record("rvea", [], error="it broke"),
    )
    assert [row[-1].text for row in table.rows] == ["1", "1, 1 scored nothing", "1, 1 failed"]
    assert {cell.text for row in table.rows[1:] for cell in row[2:-1]} == {"–"}
    assert "toy, RVEA failed: it broke" in table.notes


def test_evaluators_get_separate_tables_and_one_reference_front(record):
    auto, ganak = studies(
        [record("nsga2", [(50, 2)]), record("nsga2", [(50, 5)], counter="ganak")],
    )
    assert (auto.name, ganak.name) == ("problem-auto-10s", "problem-ganak-10s")
    assert float(rows(quality_table(ganak))[0]["gd_mean"]) == pytest.approx(0.3)


def test_changed_problems_under_one_name_are_kept_apart(record):
    changed = record("nsga2", [(90, 1)]).model_copy(update={"fingerprint": "a" * 64})
    table = quality(record("nsga2", [(50, 2)]), changed)
    assert [row["instance"] for row in rows(table)] == ["toy (aaaaaaaa)", "toy (ffffffff)"]
    assert [row["gd_mean"] for row in rows(table)] == ["0", "0"]


def test_names_stay_text(record):
    table = quality(record("nsga2", [(50, 2)], name="=1+1 | \\input{x} 5%\n&"))
    assert rows(table)[0]["instance"].startswith("'=1+1")
    assert r"\textbar{} \textbackslash{}input\{x\} 5\%\textbackslash{}n\& &" in table.latex()
    code = [line for line in table.latex().splitlines() if not line.startswith("%")]
    assert not any(r"\input" in line for line in code)
    assert r"=1+1 \| " in table.markdown()


def catch_up(record, front, history, **options):
    baseline = record("nsga2", [(50, 2)], history=[(8, 1, 0.4, 0.68, None)])
    weaker = record("rvea", [(20, 2)], history=[(1, 1, 0.16, 0.52, None)])
    (study,) = studies([baseline, weaker, record("certified", front, history=history, **options)])
    linear = rows(catch_up_table(study))[0]
    assert (linear["baseline"], linear["baseline_hv"]) == ("NSGA-II", "0.4")
    return float(linear["certified_seconds"])


def test_catching_up_by_exact_scores(record):
    history = [(0.5, 1, 0.3, 0.5, None), (2, 1, 0.4, 0.68, None), (7, 1, 0.48, 0.7, None)]
    assert catch_up(record, [(60, 2)], history) == 2


def test_lucky_estimates_do_not_catch_up(record):
    history = [(1, 1, 0.45, 0.7, None), (7, 1, 0.6, 0.75, None)]
    assert catch_up(record, [(60, 2)], history) == 7
    assert catch_up(record, [(45, 2)], history) == math.inf


def test_a_history_is_brought_to_the_common_scale(record):
    history = [(1, 1, 0.5, 0.5, None), (3, 1, 0.8, 0.8, None)]
    assert catch_up(record, [(50, 2)], history, best=50) == 3
