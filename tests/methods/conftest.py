from concurrent.futures import Future

import pytest

from xor_smoo.runtime import driver, pool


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
