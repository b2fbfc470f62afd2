import signal
import sys
from typing import NamedTuple

import pytest

from xor_smoo.cli.main import main


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    def refusal(self):
        """The message of a refused command, which must be one line with status 2."""
        assert self.status == 2, self
        [line] = self.err.splitlines()
        assert line.startswith("error: ")
        return line


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run a command's real entry point in this process, in an empty directory."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def call(*words, entry=main):
        monkeypatch.setattr(sys, "argv", ["command", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            entry()
        return Ended(stop.value.code or 0, *capsys.readouterr())

    yield call
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def pumps(run):
    """The problem that `init` writes."""
    assert run("init", "pumps").status == 0
    return "pumps/problem.toml"
