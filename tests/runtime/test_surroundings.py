"""The package works inside a user's own pools, and where nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import xor_smoo

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="forks, or sets HOME")

POOLS = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

from xor_smoo import Count, Formula, Problem, solve


def best(seed):
    formula = Formula(decisions=2, variables=4, counted=(3, 4), clauses=((-3, 1), (-4, 2)))
    problem = Problem(["a", "b"], [Count("ways", formula)])
    return solve(problem, seed=seed, workers=1).front[0].values[0]


if __name__ == "__main__":
    with ThreadPoolExecutor(1) as pool:  # first, so that the forks inherit what it leaves
        print(pool.submit(best, 0).result())
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply(best, [1]))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(best, 2).result())
"""

READ_ONLY = """
import xor_smoo.counting.table
from probe import double

print(xor_smoo.__file__, double(21))
"""

ORPHAN = """
import os, time
from xor_smoo.runtime.workers import Worker

worker = Worker(list)
print(worker.call(lambda _: os.getpid()), flush=True)
worker.call(lambda _: time.sleep(300))
"""


def output(script, folder, **variables):
    (folder / "script.py").write_text(script)
    command, environment = [sys.executable, "script.py"], os.environ | variables
    ended = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert ended.returncode == 0, ended.stderr
    assert all(line.startswith("Compiling kernels") for line in ended.stderr.splitlines())
    return ended.stdout.split()


@posix_only
def test_solve_works_inside_pools(tmp_path):
    assert output(POOLS, tmp_path) == ["4"] * 3


@posix_only
def test_kernels_run_from_a_read_only_installation_with_no_home(tmp_path):
    package = tmp_path / "xor_smoo"
    source = Path(xor_smoo.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    probe = "from xor_smoo.jit import kernel\n@kernel\ndef double(n): return 2 * n"
    (tmp_path / "probe.py").write_text(probe)
    # Permissions do not stop root, but a file does where a folder should be.
    for folder in {file.parent for file in tmp_path.rglob("*.py")}:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    assert output(READ_ONLY, tmp_path, **nowhere) == [str(package / "__init__.py"), "42"]


def test_a_worker_ends_when_its_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", ORPHAN], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        assert parent.stdout.read() == b""
    assert psutil.wait_procs([worker], 1)[0] or worker.status() == psutil.STATUS_ZOMBIE
