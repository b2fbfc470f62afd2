import time

import pytest


@pytest.fixture
def problem_file(tmp_path):
    """Each of three decisions doubles a count. The front is (1, 0), (2, 1), (4, 3) and (8, 6)."""
    folder = tmp_path / "gates"
    folder.mkdir()
    (folder / "ways.cnf").write_text("p cnf 6 3\n1 -4 0\n2 -5 0\n3 -6 0\n")
    (folder / "problem.toml").write_text(
        'decisions = 3\n[[objective]]\nname = "ways"\ncount = "ways.cnf"\n'
        '[[objective]]\nname = "cost"\nminimize = [1, 2, 3]\n'
    )
    return folder / "problem.toml"


@pytest.fixture
def wait_for():
    def wait(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)
        return result

    return wait
