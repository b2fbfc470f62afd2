"""What a run has proved: the region that may still hold a feasible decision's gains."""

import math
from collections.abc import Sequence

from xor_smoo.frontier.front import oriented, signs
from xor_smoo.frontier.geometry import Box, Gains, log_factors, without
from xor_smoo.model.problem import Problem
from xor_smoo.model.ranges import value_range

_RISK_HORIZON = 100


class Certificate:
    """Corners, one of which covers every feasible decision, and the account of δ spent on them.

    Only `refute` and `close` shrink the region, and whatever is random draws on `risk` first.
    """

    def __init__(self, problem: Problem, delta: float) -> None:
        lows, highs = zip(*map(value_range, problem.objectives), strict=True)
        ends = list(zip(oriented(problem, lows), oriented(problem, highs), strict=True))
        self._signs = signs(problem)
        self._delta = delta
        self.floor: Gains = tuple(map(min, ends))
        self.corners: list[Gains] = [tuple(map(max, ends))]
        self.risks_taken = 0
        self.version = 0

    def refute(self, *boxes: Box) -> None:
        """Record that no feasible decision has its gains in any of the boxes."""
        self.corners = without(self.corners, boxes, self.floor)
        self.version += 1

    def close(self, front: Sequence[Gains]) -> None:
        """Record that these gains cover those of every feasible decision."""
        self.corners = list(front)
        self.version += 1

    def risk(self) -> float:
        """Return the failure probability for the next random claim. All of them sum to δ."""
        place = self.risks_taken + _RISK_HORIZON
        self.risks_taken += 1
        return self._delta * _RISK_HORIZON / (place * (place + 1))

    def gamma(self, reached: Sequence[Gains]) -> float | None:
        """Return the factor proved for a front that surely has these gains, if there is one."""
        worst = float(log_factors(reached, self.corners).max(initial=0))
        if worst > 0:
            # A factor above 1 makes a negative value worse, so such a point vouches for nothing.
            usable = [
                gains
                for gains in reached
                if all(sign * gain >= 0 for sign, gain in zip(self._signs, gains, strict=True))
            ]
            if len(usable) < len(reached):
                worst = float(log_factors(usable, self.corners).max())
        return math.exp2(worst) if worst < 1000 else None
