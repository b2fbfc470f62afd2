"""What the first release wrote opens whole, and its runs go on."""

import json
import shutil

import pinned
import pytest
from pinned import RUNS, STORED, holds

import xor_smoo
from experiments.campaign.command import compare
from experiments.campaign.record import read_record
from xor_smoo.formats.front_csv import write_front_csv
from xor_smoo.formats.result_file import write_result

FRONTS = {"gates": [(1, 0), (2, 1), (4, 3), (8, 6)], "untidy": [(1, 0), (4, 1), (8, 2)]}


def test_problems_keep_their_fingerprints():
    assert pinned.fingerprints() == json.loads((STORED / "fingerprints.json").read_text())


def test_a_problem_that_format_1_can_hold_is_written_as_it_was(tmp_path):
    xor_smoo.write_problem(pinned.gates(), tmp_path)
    for path in (STORED / "problems" / "gates").iterdir():
        assert (tmp_path / path.name).read_text() == path.read_text()


@pytest.mark.parametrize("run", RUNS)
def test_a_result_is_read_and_written_without_loss(tmp_path, run):
    folder = STORED / "runs" / run
    result = xor_smoo.Result.load(folder)
    write_result(result, tmp_path / "result.json")
    write_front_csv(result, tmp_path / "front.csv")
    new, old = (json.loads((f / "result.json").read_text()) for f in (tmp_path, folder))
    assert holds(new, old)
    assert (tmp_path / "front.csv").read_text() == (folder / "front.csv").read_text()
    assert result.pick() in result.front


@pytest.mark.parametrize("run", RUNS)
def test_a_checkpoint_resumes(tmp_path, run):
    problem, options = RUNS[run]
    before = xor_smoo.Result.load(STORED / "runs" / run)
    checkpoint = shutil.copy(STORED / "runs" / run / "checkpoint.json", tmp_path)
    certified = "method" not in options
    options = options | {"work_limit": 500 if certified else 6, "time_limit": None, "workers": 1}
    result = xor_smoo.solve(
        getattr(pinned, problem)(), checkpoint=checkpoint, resume=True, **options
    )
    found = [point.values for point in result.front]
    assert {point.values for point in before.front} <= set(found)
    if certified:
        assert (found, result.gamma) == (FRONTS[problem], 1)
    else:
        assert result.grid[: len(before.grid)] == before.grid
        assert len(result.grid) > len(before.grid)


def test_a_campaign_reports_on_its_records_and_goes_on_beside_them(tmp_path, capsys):
    folder = shutil.copytree(STORED / "campaign", tmp_path / "campaign")
    compare(
        STORED / "problems" / "gates", out=folder, solvers="nsga2-binary", seeds=1, time_limit=8
    )
    assert "0 of 1 runs are done" in capsys.readouterr().out  # the solver has a new revision
    assert len(list(folder.glob("records/*/*.json"))) == 4
    assert "XOR-SMOO with completion" in (folder / "report.md").read_text("utf-8")
    assert "0.354" in (folder / "report.md").read_text("utf-8")
    for path in folder.glob("records/*/*.json"):
        assert holds(json.loads(read_record(path).model_dump_json()), json.loads(path.read_text()))
