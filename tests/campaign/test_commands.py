import csv
import os
import signal
import subprocess
import sys
from functools import partial

import psutil
import pytest

from experiments.campaign.command import reproduce
from experiments.campaign.record import read_records
from xor_smoo.errors import InputError

COMMAND = [sys.executable, "-m", "experiments.cli"]


def test_compare_sets_our_methods_beside_a_baseline(problem_file, tmp_path):
    options = ["--solvers", "progressive,certified,nsga2", "--seeds", "1", "--time-limit", "8"]
    subprocess.run([*COMMAND, "compare", problem_file, "--out", tmp_path, *options], check=True)
    with (tmp_path / "tables" / "problem-auto-8s.csv").open() as file:
        progressive, certified, nsga2 = csv.DictReader(file)
    assert float(certified["hv_mean"]) == float(nsga2["hv_mean"]) == pytest.approx(17 / 48)
    assert [row["gamma_mean"] for row in (progressive, certified, nsga2)] == ["", "1", ""]
    assert (tmp_path / "figures" / "grid-problem-auto-8s.pdf").exists()


def test_missing_files_are_named_and_the_other_instances_go_on(tmp_path, capsys):
    options = {"solvers": "nsga2", "seeds": 1, "time_limit": 0.5, "jobs": 1}
    with pytest.raises(InputError, match="1 of 2 instances were skipped"):
        reproduce(out=tmp_path, data_dir=tmp_path, instances="road-500,ulysses7", **options)
    assert "manhattan_central_park_drive_500m.graphml" in capsys.readouterr().err
    (record,) = read_records(tmp_path)
    assert list(record.inputs) == ["ulysses16.tsp"]
    assert record.findings.objectives[0].best == 685043184
    assert (tmp_path / "figures" / "front-ulysses7-auto-0.5s.png").exists()


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"profile": "full"}, "no profile 'full'"),
        ({"solvers": "nsga2,nsga3"}, "no solver 'nsga3'"),
        ({"instances": "paris"}, "no instance 'paris'"),
        ({"counter": "abacus"}, "no counter 'abacus'"),
        ({"seeds": 0}, "at least 1"),
        ({"time_limit": float("nan")}, "must be positive"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(tmp_path, option, message):
    with pytest.raises(InputError, match=message):
        reproduce(out=tmp_path / "out", **option)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_campaign_stores_no_unfinished_run_and_leaves_no_process(tmp_path, wait_for, how):
    options = ["--instances", "ulysses7", "--solvers", "progressive", "--time-limit", "600"]
    command = [*COMMAND, "reproduce", "--out", tmp_path, "--jobs", "1", *options]
    # A suite started in the background ignores SIGINT, and its children would inherit that.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    campaign = psutil.Popen(command, start_new_session=True, preexec_fn=heed_ctrl_c)

    def is_solving():
        try:
            return any(child.children() for child in campaign.children())
        except psutil.NoSuchProcess:  # libraries start short-lived programs as they load
            return False

    try:
        wait_for(is_solving)
        family = campaign.children(recursive=True)
        if how == "ctrl-c":
            os.killpg(campaign.pid, signal.SIGINT)
            assert campaign.wait(30) == 130
    finally:
        if campaign.poll() is None:
            campaign.kill()
            campaign.wait()

    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(running, family)))
    assert not list(tmp_path.rglob("*.json"))
