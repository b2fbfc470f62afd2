from concurrent.futures import Future
from pathlib import Path

import pytest

from xor_smoo.runtime import driver, pool

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference files that may not be redistributed; tests skip without it."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("the reference files are not beside the checkout")
    return SHARED


class InlineWorker:
    """Runs the real jobs in this process, so that hundreds of runs take seconds."""

    def __init__(self, build):
        self.host = build()

    def submit(self, function):
        future = Future()
        future.set_result(function(self.host))
        return future

    def reply(self, future, seconds):
        return future.result()

    def kill(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr(pool, "Worker", InlineWorker)
    monkeypatch.setattr(driver, "versions", dict)
