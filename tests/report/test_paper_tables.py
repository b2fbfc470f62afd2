"""The tables in the paper's form, on fronts small enough to work out by hand."""

import csv
import io
from dataclasses import replace

import pytest

from experiments.report.paper.comparison import comparisons
from experiments.report.paper.hashes import copies_figure, encoding_table, steering_table
from experiments.report.paper.tables import beside_the_paper, leads, p_value, paper_table
from experiments.report.study import studies


def rows(table):
    return list(csv.DictReader(io.StringIO(table.csv())))


@pytest.fixture
def runs(record):
    def make(solver, front, seeds=5, **run):
        for seed in range(seeds):
            shifted = [(count + seed / 100, cost) for count, cost in front]
            made = record(solver, shifted, seed=seed, name="burma7-single-visit")
            yield made.model_copy(update={"family": "supply", "run": replace(made.run, **run)})

    return make


def test_the_reference_front_and_the_ranking_leave_the_additions_out(runs):
    records = [
        *runs("progressive", [(50, 2), (80, 6)]),
        *runs("progressive", [(99, 1)], copies=31),
        *runs("nsga2", [(40, 2), (70, 6)], counter="ganak", evaluation_seconds=90.0, genes="all"),
        *runs("nsga2", [(98, 1)], genes="all"),
        *runs("certified", [(90, 1)]),
    ]
    (comparison,) = comparisons(studies(records))
    table = paper_table(comparison)
    ours, nsga2, certified = rows(table)
    assert (comparison.table, table.rules) == ("table-2", {2})
    assert [row["solver"] for row in rows(table)] == ["XOR-SMOO", "NSGA-II", "Certified"]
    assert float(ours["gd_mean"]) == pytest.approx(0.0002)
    assert float(nsga2["gd_mean"]) == pytest.approx(0.1002)
    assert float(certified["hv_mean"]) > float(ours["hv_mean"]) == pytest.approx(0.52016)
    assert [row[4].rank for row in table.rows] == [1, 2, None]
    assert "charged 90 s an evaluation, as measured for Ganak" in table.latex()
    assert rows(beside_the_paper(comparison))[1]["hv_paper_mean"] == "0.2148"
    hypervolume = rows(leads(comparison))[2]
    assert (hypervolume["best"], hypervolume["rank"]) == ("XOR-SMOO", "1")
    assert float(hypervolume["p"]) == pytest.approx(2 / 252)


def test_a_run_that_completed_its_witnesses_never_fills_the_papers_row(runs):
    records = [*runs("progressive", [(50, 2)], completion="random"), *runs("rvea", [(40, 2)])]
    (comparison,) = comparisons(studies(records))
    assert [row["solver"] for row in rows(paper_table(comparison))] == [
        "RVEA",
        "XOR-SMOO with completion",
    ]


def test_interleaved_runs_are_no_lead():
    assert p_value([1, 3, 5, 7, 9], [2, 4, 6, 8, 10]) > 0.5
    assert p_value([1, 1, 1], [1, 1, 1]) == 1


def test_the_study_of_hashes_is_measured_against_the_better_control(runs):
    records = [
        *runs("control", [(50, 2), (51, 10)], 1, completion="cheapest"),
        *runs("control", [(25, 2)], 1, completion="random"),
        *runs("progressive", [(40, 2)], 1, hashes="sparse"),
        *(r for m in (1, 3, 7) for r in runs("progressive", [(m, 2)], 1, copies=m, time_limit=5)),
        *(r for e in ("tuned", "literal") for r in runs("progressive", [(9, 2)], 1, encoding=e)),
    ]
    groups = studies(records)
    assert [(row["run"], row["ratio"]) for row in rows(steering_table(groups))] == [
        ("XOR-SMOO, sparse XORs", "0.8"),
        ("Control, cheapest completion", "1"),
        ("Control, random completion", "0.5"),
    ]
    assert [row["run"] for row in rows(encoding_table(groups))] == ["literal", "tuned"]
    assert list(copies_figure(groups).axes[0].lines[0].get_ydata()) == pytest.approx(
        [0.008, 0.024, 0.056]
    )
