"""What a run has proved: the region that may still hold a feasible decision's gains."""

import math
from collections.abc import Sequence
from itertools import compress

from xor_smoo.frontier.front import Entry, Front, signs
from xor_smoo.frontier.geometry import Box, Gains, escapes, log_factors, without
from xor_smoo.model.objectives import Linear, Objective
from xor_smoo.model.problem import Problem
from xor_smoo.model.ranges import value_range
from xor_smoo.model.values import Value, times

_RISK_HORIZON = 100
_FLOOR_MARGIN = 1 + 1e-6  # far beyond the round-off of any counter


def gain_range(objective: Objective) -> tuple[Value, Value]:
    """Return a floor that no score's gain is below, round-off included, and the greatest gain."""
    low, high = value_range(objective)
    if objective.sense == "max":
        return low, high
    if not isinstance(objective, Linear) and objective.weighted:
        high = times(high, _FLOOR_MARGIN)
    return -high, -low


class Certificate:
    """Corners, one of which covers every feasible decision, and the account of δ spent on them.

    Only `refute` and `close` shrink the region, and whatever is random draws on `risk` first.
    """

    def __init__(self, problem: Problem, delta: float) -> None:
        floor, top = zip(*map(gain_range, problem.objectives), strict=True)
        self._signs = signs(problem)
        self._delta = delta
        self.floor: Gains = floor
        self.corners: list[Gains] = [top]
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

    def contradicts(self, reached: Sequence[Gains]) -> bool:
        """Tell whether a feasible decision's sure gains lie outside the region.

        Some claim was then false: a random one, within δ, or one of a user's counter or bound.
        """
        return escapes(reached, self.corners)

    def gamma(self, reached: Sequence[Gains]) -> float | None:
        """Return the factor proved for a front that surely has these gains, if there is one."""
        if self.contradicts(reached):
            return None
        worst = float(log_factors(reached, self.corners).max(initial=0))
        if worst > 0 and (usable := self._scalable(reached)) != list(reached):
            worst = float(log_factors(usable, self.corners).max())
        return math.exp2(worst) if worst < 1000 else None

    def essential(self, front: Front) -> list[Entry]:
        """Leave out the entries whose estimates another's cover, unless γ rests on them."""
        best = Front()
        for entry in sorted(front, key=lambda entry: (entry.gains, entry.sure), reverse=True):
            best.add(entry)
        spare = [entry for entry in front if entry.decision not in best]
        if not spare or (gamma := self.gamma([entry.sure for entry in front])) is None:
            return list(best)
        worst = math.log2(gamma)
        gaps = log_factors(self._scalable([entry.sure for entry in best]), self.corners)
        far = list(compress(self.corners, gaps > worst))
        for entry in spare if far else ():
            gaps = log_factors(self._scalable([entry.sure]) if worst else [entry.sure], far)
            if (near := gaps <= worst * (1 + 1e-12) + 1e-15).any():
                best.keep(entry)
                far = list(compress(far, ~near))
        return list(best)

    def _scalable(self, reached: Sequence[Gains]) -> list[Gains]:
        """A factor above 1 makes a negative value worse, so it can be applied to none.

        A negative value that is minimised counts as 0. One that is maximised rules its point out.
        """
        signs = self._signs
        clipped = (
            tuple(
                gain if sign > 0 else min(gain, 0) for sign, gain in zip(signs, gains, strict=True)
            )
            for gains in reached
        )
        return [g for g in clipped if all(s * v >= 0 for s, v in zip(signs, g, strict=True))]
