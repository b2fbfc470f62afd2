"""What a task has cost and gained so far, and the priority that follows from it."""

import math
from dataclasses import dataclass

from xor_smoo.runtime.tasks import Payoff

_STALL_HALF_LIFE = 0.25, 0.015  # seconds, and share of the run so far, that halve a priority
_EARNED_PATIENCE = 0.5  # the share of its turns that gained, by which that half-life is longer
_TRIAL_SECONDS = 0.5  # that a task may go without a gain before its rate suffers
_PREPARING_SHARE = 0.12  # of the run so far, by which that is longer while it only prepares
_PASS_GROWTH = 2.5  # or times what its last gain took, as each pass is longer than the one before
_RATE_DECAY = 0.85  # of the weight of earlier turns in a task's rate of gain
_LEAST_PROSPECT = 0.12  # of a task that has not stalled, as its gain may come in one piece
_STALLED_PROSPECT = 0.03  # of a task that has long been stalled, so that none starves
_MOST_CREDIT = 2.0  # gaps closed in a horizon, at which a turn's rate is capped

SHORTEST_TURN = 0.01
"""The seconds that a turn counts as, at least."""


@dataclass
class Account:
    """The past of the tasks of one name.

    They share it, so work that any worker can do moves to those that have the least else to do.
    Gains get rarer as a run goes on, so each enters `recent_gain` multiplied by the horizon of its
    own time. That sum and `recent_seconds` decay with each turn, and as the horizon grows.
    `usage` is their time so far, with each second weighted by the square of the clock, so that the
    last third of the run counts for more than all before it. A first turn counts for no more than
    was planned, as the rest went into starting a worker and loading code.
    """

    weight: float
    usage: float = 0.0
    recent_gain: float = 0.0
    recent_seconds: float = 0.0
    rated_at: float = 0.0  # the horizon at which those two last changed
    unpaid_seconds: float = 0.0
    pass_seconds: float = 0.0  # that its last gain took
    stalled_seconds: float = 0.0
    paid_seconds: float = 0.0
    jobs: int = 0
    seconds: float = 0.0
    plans: int = 0
    boxes: int = 0
    gain: float = 0.0

    def priority(self, horizon: float) -> float:
        """Rate the task by the share of the gap that it would close in a horizon."""
        closed = self.recent_gain / self.recent_seconds if self.recent_seconds else 1.0
        prospect = max(math.sqrt(closed), _LEAST_PROSPECT)
        half_life = _STALL_HALF_LIFE[0] + _STALL_HALF_LIFE[1] * horizon
        half_life += _EARNED_PATIENCE * self.paid_seconds
        prospect *= 0.5 ** (self.stalled_seconds / half_life)
        return self.weight * max(prospect, _STALLED_PROSPECT)

    def forget(self) -> None:
        """Drop the rate of gain, which says little once another counter has taken over."""
        self.recent_gain = self.recent_seconds = 0
        self.unpaid_seconds = self.pass_seconds = self.stalled_seconds = 0

    def record(self, payoff: Payoff, seconds: float, planned: float, horizon: float) -> None:
        """Add a turn. Its credit is capped, or the easy gains of a start would outlast the run.

        A stall counts for all the time that was `planned`, as more of it would not have helped.
        """
        seconds = max(seconds, SHORTEST_TURN)
        self.stalled_seconds = self.stalled_seconds + max(seconds, planned) if payoff.stalled else 0
        self.unpaid_seconds += seconds
        self.paid_seconds += min(seconds, planned) if payoff.gain else 0
        preparing = max(_PREPARING_SHARE * horizon, _PASS_GROWTH * self.pass_seconds)
        grace = _TRIAL_SECONDS + (0 if payoff.stalled else preparing)
        if payoff.gain or self.unpaid_seconds > grace:
            credit = min(payoff.gain * horizon, _MOST_CREDIT * self.unpaid_seconds)
            decay = _RATE_DECAY * (self.rated_at / horizon) ** 2
            self.recent_gain = decay * self.recent_gain + credit
            self.recent_seconds = decay * self.recent_seconds + self.unpaid_seconds
            self.pass_seconds = self.unpaid_seconds if payoff.gain else 0
            self.unpaid_seconds, self.rated_at = 0, horizon
        self.plans += payoff.plans
        self.boxes += payoff.boxes
        self.gain += payoff.gain
