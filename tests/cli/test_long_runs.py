"""Real runs in real processes, interrupted, killed and resumed."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from experiments.inputs import bundled
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo import Result
from xor_smoo.model.settings import Settings
from xor_smoo.runtime import checkpoint

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PATIENCE = 120
SUPPLY = (sys.executable, "-m", "experiments.cli", "supply", "ulysses16", "--cities", "7")


class Run:
    """The supply command on a problem too hard to finish, in a process group of its own."""

    def __init__(self, out, *words):
        self.out = out
        self.process = subprocess.Popen(
            [*SUPPLY, "--out", out, *map(str, words)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.family = []

    def wait_for_points(self):
        next(line for line in self.process.stdout if re.search(r" s: [1-9]\d* point", line))
        self.find_family()

    def find_family(self):
        """Remember every descendant, and return the workers among them."""
        self.family += psutil.Process(self.process.pid).children(recursive=True)
        return {p for p in self.family if alive(p) and "LokyProcess" in " ".join(p.cmdline())}

    def finish(self):
        self.stdout, self.stderr = self.process.communicate(timeout=PATIENCE)
        eventually(lambda: not any(map(alive, self.family)))
        return self.process.returncode


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    runs = []

    def begin(*words, out="out"):
        runs.append(Run(tmp_path / out, *words))
        return runs[-1]

    yield begin
    for run in runs:
        if run.process.poll() is None:
            os.killpg(run.process.pid, signal.SIGKILL)
            run.process.communicate()


def assert_interrupted_cleanly(run):
    assert run.finish() == 130
    assert all(line.startswith("Compiling kernels") for line in run.stderr.splitlines())
    result = Result.load(run.out)
    assert result.stopped == "interrupted"
    assert result.front
    assert result.settings.time_limit == 600
    assert {"front.csv", "front.png", "map.png"} <= {path.name for path in run.out.iterdir()}
    assert "--resume" in run.stdout
    return result


def test_ctrl_c_leaves_the_front_and_no_worker(start):
    run = start("--time-limit", 600, "--workers", 2)
    run.wait_for_points()
    assert run.find_family()
    os.killpg(run.process.pid, signal.SIGINT)
    assert assert_interrupted_cleanly(run).statistics["lost_jobs"] == 0


def test_a_dead_worker_costs_one_job_and_sigterm_ends_the_run(start):
    run = start("--time-limit", 600, "--workers", 1)
    run.wait_for_points()
    [worker] = run.find_family()
    worker.kill()
    eventually(lambda: run.find_family() - {worker})
    run.process.terminate()
    # None is lost if the worker died between two jobs.
    assert assert_interrupted_cleanly(run).statistics["lost_jobs"] <= 1


def test_a_killed_run_is_guarded_and_resumes(start):
    killed = start("--time-limit", 600, "--workers", 1)
    path = killed.out / "checkpoint.json"
    problem = supply_problem(network(read_tsplib(bundled("ulysses16.tsp")), cities=7))

    def saved_values():
        front = checkpoint.load(path, problem, Settings()).front
        return [[score.value for score in entry.scores] for entry in front]

    killed.wait_for_points()
    eventually(lambda: path.exists() and len(saved_values()) > 1)
    killed.process.kill()
    assert killed.finish() == -signal.SIGKILL
    saved, values = path.read_bytes(), saved_values()

    for words, cause in ((), "unfinished run"), (("--resume", "--euclidean"), "different problem"):
        refused = start(*words)
        assert refused.finish() == 2
        [line] = refused.stderr.splitlines()
        assert cause in line
        assert path.read_bytes() == saved

    resumed = start("--resume", "--work-limit", 1, "--workers", 1)
    assert resumed.finish() == 0
    result = Result.load(resumed.out)
    assert result.statistics["jobs"] > 1
    for shipments, cost in values:
        assert any(p.values[0] >= shipments and p.values[1] <= cost for p in result.front)


@pytest.mark.parametrize("method", ["certified", "progressive"])
def test_one_worker_and_a_work_limit_repeat_a_run(start, method):
    words = ("--method", method, "--workers", 1, "--work-limit", 6, "--seed", 3)
    runs = [start(*words, out=name) for name in ("first", "second")]
    assert [run.finish() for run in runs] == [0, 0]
    first, second = (Result.load(run.out) for run in runs)
    assert first.stopped == "work_limit"
    assert first.front
    assert (first.front, first.gamma, first.outer) == (second.front, second.gamma, second.outer)
