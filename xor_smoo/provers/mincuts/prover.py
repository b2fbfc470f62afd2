"""The prover that bounds a network's loss from sampled minimum cuts, where the gap is widest."""

from functools import partial
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from xor_smoo.frontier.geometry import rounded
from xor_smoo.provers.loss_floors import why_no_random_network
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure.reachability import Floats

if TYPE_CHECKING:
    from xor_smoo.provers.mincuts.ladder import Ladder

_LEAST_SECONDS = 0.3
_LEAST_PRIORITY = 1e-3  # below it a job ends at once, and leaves its worker to other provers


class MinimumCuts(Prover):
    """One share of δ serves all jobs. A worker that has to start anew gets a smaller part of it."""

    name = "min-cuts"
    ingredient = "scenarios"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._seed = run.rng(f"min-cuts/{run.certificate.risks_taken}").getrandbits(63)
        self._risk, self._jobs = run.certificate.risk(), count(1)

    @staticmethod
    def declines(run: Run) -> str | None:
        return why_no_random_network(run.problem)

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        number, corners = next(self._jobs), self.run.certificate.corners
        return partial(
            _attempt,
            seed=(self._seed, number),
            risk=self._risk / (number * (number + 1)),
            corners=-np.array([rounded(corner) for corner in corners]),
            gaps=self.run.corner_gaps,
            seconds=max(seconds, _LEAST_SECONDS),
        )


def _attempt(
    context: Context,
    seed: tuple[int, int],
    risk: float,
    corners: Floats,
    gaps: Floats,
    seconds: float,
) -> Attempt:
    from xor_smoo.provers.mincuts.ladder import ladders_of

    meter, ladders, rng = context.meter(seconds), context.cached(_kept), np.random.default_rng(seed)
    if not ladders:
        ladders += ladders_of(context, risk)
    if not ladders:
        return Attempt(retired=True, reason="no risk has a mean that a budget could lower")
    for ladder in ladders:
        ladder.look_at(corners, gaps)
    while True:
        rated = ((ladder, ladder.priorities) for ladder in ladders)
        ladder, priorities = max(rated, key=lambda pair: pair[1].max())
        work = ladder.advance(int(priorities.argmax()), rng)
        if not (priorities.max() > _LEAST_PRIORITY and all(map(meter.step, work))):
            break
    boxes = [box for ladder in ladders for box in ladder.new_boxes()]
    return Attempt(boxes, stuck=not boxes)


def _kept(_: Context) -> list["Ladder"]:
    """Return the list in which a worker keeps its ladders from job to job."""
    return []
