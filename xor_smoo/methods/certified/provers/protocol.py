"""What every prover does: it tries to cut a corner off."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from xor_smoo.encoding.query import linear_rows
from xor_smoo.frontier.geometry import Box
from xor_smoo.methods.certified.target import Target
from xor_smoo.model.formula import Row
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value, narrow
from xor_smoo.oracles.select import Reply
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_EASING = Fraction(3, 10**11)  # of a limit: three units in a weighted count's last digit
_LEAST_STEP = Fraction(1, 2**1100)  # eases a limit of 0


@dataclass
class Attempt:
    """What one job of a prover came to.

    Attributes
    ----------
    refuted
        Boxes that hold no feasible decision. They need not be the target's.
    found
        Decisions that meet the linear constraints and are worth scoring.
    stuck
        It neither cut much off nor found an exact decision in the box, so it needs more time.
    reply
        The answer to its query, if it asked one.
    tallies
        Additions to the result's statistics.
    retired
        The prover can do nothing on this problem. `note` may tell the user why.
    """

    refuted: list[Box] = field(default_factory=list)
    found: list[Decision] = field(default_factory=list)
    stuck: bool = True
    reply: Reply | None = None
    tallies: dict[str, int] = field(default_factory=dict)
    retired: bool = False
    note: str = ""


Job = Callable[[Context], Attempt]


class Prover(Protocol):
    """Lives in the main process, where it draws seeds and shares of δ, and makes jobs."""

    name: str
    """Its boxes are tallied as `closed_by_NAME`."""

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        """Return a job of about `seconds`. It was stuck at this corner `failures` times."""
        ...


ProverMaker = Callable[[Run], Prover | None]
"""Makes a prover, or returns None where it is switched off or cannot apply."""


def box_rows(problem: Problem, box: Box) -> list[Row]:
    """Return the linear constraints, and rows for the box's thresholds on linear objectives."""
    thresholds = {}
    for i, linear in problem.linears.items():
        if (threshold := box[i]) is not None:
            gain = (Fraction(threshold) // linear.step + 1) * linear.step  # the next one above
            thresholds[i] = gain if linear.sense == "max" else -gain
    return linear_rows(problem, thresholds)


def box_demands(problem: Problem, box: Box) -> dict[int, Value]:
    """Return the gain that a feasible decision in the box exceeds, for each of `all_counts`.

    A chance constraint may be met with equality, so its limit is eased by a hair.
    """
    demands = {i: threshold for i in problem.counts if (threshold := box[i]) is not None}
    for i, (count, least) in problem.requirements.items():
        if not count.weighted:
            demands[i] = -(-least // 1) - 1
        else:
            hair = abs(Fraction(least)) * _EASING or _LEAST_STEP
            demands[i] = narrow(Fraction(least) - hair)
    return demands
