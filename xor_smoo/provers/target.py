"""The corner that keeps γ high, and the boxes that would cut it off."""

import math
from dataclasses import dataclass

from xor_smoo.frontier.geometry import Box, Gains, box_above, covers, log_factors, stretched

AIMS = (0.96, 0.85, 0.7, 0.5, 0.25, 0.0)
"""Shares of a corner's log γ that an attempt may try to leave, from easy to hard."""

_WIDEST_GAP = 6.0  # log2 of the factor that stands in for any larger one
_BISECTED_GAP = 1.0  # above it, where a corner is cut matters
_MOST_STEPS = 64


@dataclass(frozen=True)
class Target:
    """A corner, log2 of its factor and of the factor asked for, and the front's sure gains."""

    corner: Gains
    gap: float
    goal: float
    reached: list[Gains]

    def box(self, share: float) -> Box:
        """Return a box around the corner, beyond the front stretched by `share` of the gap."""
        aim = max(min(self.gap, _WIDEST_GAP) * share, self.goal * (1 - 1e-6))
        points = [stretched(gains, math.exp2(aim)) for gains in self.reached]
        # Grow the box from where the corner's diagonal meets the stretched front, to centre it.
        shrink = math.exp2(-0.999 * min(self.gap - aim, 400))
        seeds = [stretched(self.corner, shrink)]
        if self.gap > _BISECTED_GAP:
            seeds = self._best_first(seeds + self._steps(aim))
        for seed in (*seeds, self.corner):
            if not any(covers(point, seed) for point in points):
                return box_above(points, seed)
        return box_above(self.reached, self.corner)  # the aim was lost in round-off

    def _steps(self, aim: float) -> list[Gains]:
        """Return a sample of seeds below the corner, just beyond the stretched front."""
        beyond = (stretched(gains, math.exp2(aim + 1e-6)) for gains in self.reached)
        steps = sorted(seed for seed in beyond if covers(self.corner, seed))
        return steps[:: len(steps) // _MOST_STEPS + 1]

    def _best_first(self, seeds: list[Gains]) -> list[Gains]:
        """Order seeds by the worst corner that a cut there would leave.

        Where one objective spans far more powers of two than another, a cut on the diagonal only
        shaves one end of the front, and γ would not fall until the last cut.
        """
        corner, axes = self.corner, range(len(self.corner))
        left = [(*corner[:i], seed[i], *corner[i + 1 :]) for seed in seeds for i in axes]
        worst = log_factors(self.reached, left).reshape(len(seeds), -1).max(axis=1)
        return [seeds[k] for k in worst.argsort(kind="stable")]
