"""One job of the prover, as a worker runs it: an attempt to cut a corner off."""

import math
from dataclasses import dataclass
from random import Random

from xor_smoo.errors import TooLargeError, UnavailableError
from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import Box, Gains, box_above, covers, inside, log_factors, stretched
from xor_smoo.methods.certified.boxes import query_box
from xor_smoo.model.protocols import Accuracy
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply
from xor_smoo.runtime.context import Context

RUNGS = (0.96, 0.85, 0.7, 0.5, 0.25, 0.0)
"""Shares of a corner's log γ that an attempt may try to leave, from easy to hard."""

_WIDEST_GAP = 6.0  # log2 of the factor that stands in for any larger one
_BISECTED_GAP = 1.0  # above it, where a corner is cut matters
_MOST_STEPS = 64
_NARROW_GAP = 0.1  # below it, all rungs are about as hard


@dataclass(frozen=True)
class Target:
    """A corner, log2 of its factor and of the factor asked for, and the front's sure gains."""

    corner: Gains
    gap: float
    goal: float
    reached: list[Gains]

    def box(self, rung: float) -> Box:
        """Return a box around the corner, beyond the front stretched by `rung` of the gap."""
        aim = max(min(self.gap, _WIDEST_GAP) * rung, self.goal * (1 - 1e-6))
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


@dataclass
class Attempt:
    """The boxes that were proved empty, and a decision that turned up, if any.

    `stuck` says that it neither cut much off nor found an exact decision in a box.
    """

    refuted: list[Box]
    stuck: bool = True
    entry: Entry | None = None
    nodes: int = 0
    reply: Reply | None = None
    refusal: str = ""


def by_branching(context: Context, target: Target, seconds: float) -> Attempt:
    """Climb the rungs until one takes more than `seconds`. What each one learns helps the next."""
    from xor_smoo.methods.certified.branching import Tree

    attempt = Attempt([])
    for rung in RUNGS if target.gap > _NARROW_GAP else (0.5, 0.0):
        box = target.box(rung)
        if box not in attempt.refuted:
            tree = Tree(context, box)
            verdict, attempt.entry = tree.search(context.meter(seconds))
            attempt.nodes += tree.nodes
            if verdict != "unsat":
                attempt.stuck &= verdict == "unknown"
                break
            attempt.refuted.append(box)
        attempt.stuck = len(attempt.refuted) == 1 and rung > 0
    return attempt


def by_query(
    context: Context,
    target: Target,
    rung: float,
    gap: float | None,
    risk: float,
    rng: Random,
    effort: Effort,
) -> Attempt:
    box = target.box(rung)
    try:
        reply = query_box(context, box, gap, risk, rng, effort)
    except (TooLargeError, UnavailableError) as error:
        return Attempt([], refusal=str(error))
    if reply.decision is None:
        closed = reply.verdict == "unsat"
        return Attempt([box] if closed else [], stuck=not closed, reply=reply)
    entry = context.score(reply.decision, Accuracy(rough=True))
    return Attempt([], not (entry.exact and inside(entry.gains, box)), entry, reply=reply)
