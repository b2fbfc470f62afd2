"""A full disk, a busy folder or a hard formula costs neither the front nor the time limit."""

import errno
import os
import re
import tempfile
from pathlib import Path
from random import Random

from filelock import FileLock

from xor_smoo import Result


def test_a_full_disk_loses_no_point(run, pumps, monkeypatch, tmp_path):
    rename = os.replace

    def full_in_out(source, target):
        if Path(target).parent.name == "out":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target))
        rename(source, target)

    monkeypatch.setattr(os, "replace", full_in_out)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ended = run("solve", pumps, "--out", "out")
    assert ended.status == 2
    assert "0.98" in ended.out
    [spare] = re.findall(r"No space left on device.*the result is in (\S+) instead", ended.err)
    assert Result.load(spare).gamma == 1


def test_a_second_run_on_a_busy_folder_is_refused(run, pumps):
    Path("out").mkdir()
    with FileLock("out/.lock"):
        assert "another run" in run("solve", pumps, "--out", "out", "--force").refusal()
    assert run("solve", pumps, "--out", "out").status == 0


def test_evaluate_ends_on_a_formula_that_hides_a_hard_search(run):
    rng, hidden = Random(1), range(42, 442)
    clauses = [[-1, -2, *(rng.choice((-v, v)) for v in rng.sample(hidden, 3))] for _ in range(1800)]
    rows = [["p cnf 441 1801\nc max 1"], ["c ind", *range(2, 42)], *clauses, range(3, 42)]
    Path("hard.cnf").write_text("".join(f"{' '.join(map(str, row))} 0\n" for row in rows))
    assert "time" in run("evaluate", "hard.cnf", 1, "--time-limit", 1).refusal()
