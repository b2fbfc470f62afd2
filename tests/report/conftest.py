import pytest

from experiments.campaign.plan import Run
from experiments.campaign.record import Findings, Objective, Record


@pytest.fixture
def record():
    """Make a record of a count out of `best` against a cost out of 10."""

    def make(solver, front, *, seed=0, counter="auto", name="toy", best=100, error=None, **found):
        objectives = (
            Objective(name="ways", sense="max", worst=0, best=best, logarithmic=True),
            Objective(name="cost", sense="min", worst=10, best=0, logarithmic=False),
        )
        defaults = {"objectives": objectives, "gamma": None, "tolerance": None, "history": ()}
        findings = Findings(
            seconds=10, stopped="time_limit", front=front, decisions=(), **(defaults | found)
        )
        return Record(
            key=f"{solver}-{seed}-{counter}",
            instance=name,
            family="problem",
            fingerprint="f" * 64,
            inputs={},
            run=Run(solver=solver, seed=seed, time_limit=10, counter=counter),
            settings={},
            versions={},
            hardware={},
            finished="2026-01-01T00:00:00+00:00",
            error=error,
            findings=None if error else findings,
        )

    return make
