"""What the second release wrote opens whole, and its runs go on."""

import json
import shutil
import subprocess
import sys

import pinned_second
import pytest
from pinned import holds
from pinned_second import LINKS, NODES, RUNS, STORED

import xor_smoo
from experiments.benchmark.records import Records
from experiments.campaign.pricing import read_prices
from experiments.campaign.record import read_record
from experiments.report.command import report
from xor_smoo.formats.front_csv import write_front_csv
from xor_smoo.formats.result_file import write_result


def command(*words):
    subprocess.run([sys.executable, "-m", "xor_smoo.cli", *words], check=True)


def values(result):
    return [value for point in result.front for value in point.values]


def test_problems_keep_their_fingerprints():
    assert pinned_second.fingerprints() == json.loads((STORED / "fingerprints.json").read_text())


@pytest.mark.parametrize("name", ["town", "pumps"])
def test_a_format_2_problem_is_written_as_it_was(tmp_path, name):
    xor_smoo.write_problem(getattr(pinned_second, name)(), tmp_path)
    for path in (STORED / "problems" / name).iterdir():
        assert (tmp_path / path.name).read_text() == path.read_text()


@pytest.mark.parametrize("run", [*RUNS, "network"])
def test_a_result_is_read_and_written_without_loss(tmp_path, run):
    folder = STORED / "runs" / run
    result = xor_smoo.Result.load(folder)
    write_result(result, tmp_path / "result.json")
    write_front_csv(result, tmp_path / "front.csv")
    new, old = (json.loads((f / "result.json").read_text()) for f in (tmp_path, folder))
    assert holds(new, old)
    assert (tmp_path / "front.csv").read_text() == (folder / "front.csv").read_text()


@pytest.mark.parametrize(("run", "finished"), [("town", "network"), ("pumps", "pumps")])
def test_a_checkpoint_resumes_to_the_exact_front(tmp_path, run, finished):
    checkpoint = shutil.copy(STORED / "runs" / run / "checkpoint.json", tmp_path)
    problem = getattr(pinned_second, RUNS[run][0])()
    result = xor_smoo.solve(problem, checkpoint=checkpoint, resume=True, workers=1)
    assert result.gamma == 1
    exact = xor_smoo.Result.load(STORED / "runs" / finished)
    kept = {point.selected for point in result.front}
    assert {point.selected for point in exact.front} <= kept


def test_a_network_gives_its_plan_and_resumes(tmp_path):
    folder = shutil.copytree(STORED / "runs" / "network", tmp_path / "run")
    before = xor_smoo.Result.load(folder)
    command("pick", folder, "--best", "loss_flood", "--plan", tmp_path / "plan.csv")
    plan = (tmp_path / "plan.csv").read_text("utf-8-sig")
    assert all(name in plan for name in before.pick(best="loss_flood").selected)
    shutil.copy(STORED / "runs" / "town" / "checkpoint.json", folder)
    command("network", LINKS, "--nodes", NODES, "--out", folder, "--resume")
    assert values(xor_smoo.Result.load(folder)) == pytest.approx(values(before))


def test_records_and_prices_open_whole_and_are_reported(tmp_path):
    folder = shutil.copytree(STORED / "campaign", tmp_path / "campaign")
    for path in folder.glob("records/*/*.json"):
        assert holds(json.loads(read_record(path).model_dump_json()), json.loads(path.read_text()))
    for price, path in zip(read_prices(folder), sorted(folder.glob("prices/*")), strict=True):
        assert holds(json.loads(price.model_dump_json()), json.loads(path.read_text()))
    report(folder)
    assert "pumps" in (folder / "report.md").read_text("utf-8")


def test_benchmark_lines_open_whole():
    path = STORED / "benchmark.jsonl"
    read = [json.loads(record.model_dump_json()) for record in Records(path).by_case.values()]
    assert holds(read, [json.loads(line) for line in path.read_text().splitlines()])
