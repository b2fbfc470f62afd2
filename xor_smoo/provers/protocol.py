"""What every prover does: it tries to cut a corner off."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

from xor_smoo.encoding.query import linear_rows
from xor_smoo.frontier.geometry import Box
from xor_smoo.model.formula import Row
from xor_smoo.model.objectives import Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.settings import Ingredient
from xor_smoo.model.values import Value, narrow
from xor_smoo.oracles.select import Reply
from xor_smoo.provers.target import Target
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
        The prover can do no more on this problem. `reason` says why it does not apply, for the
        table of engines, and `note` is a failure that the user should hear of.
    """

    refuted: list[Box] = field(default_factory=list)
    found: list[Decision] = field(default_factory=list)
    stuck: bool = True
    reply: Reply | None = None
    tallies: dict[str, int] = field(default_factory=dict)
    retired: bool = False
    reason: str = ""
    note: str = ""


Job = Callable[[Context], Attempt]


class Prover(ABC):
    """Lives in the main process, where it draws seeds and shares of δ, and makes jobs."""

    name: ClassVar[str]
    """What results call it. Its boxes are tallied as `closed_by_NAME`."""

    ingredient: ClassVar[Ingredient | None] = "exact-bounds"
    """The entry of `Tuning.without` that switches it off."""

    stateful: ClassVar[bool] = True
    """Whether each job goes on from what the last left in its worker, which pins it there."""

    parallel: ClassVar[bool] = False
    """Whether its jobs at different corners do different work, so that each worker may run one."""

    opens_quickly: ClassVar[bool] = False
    """Whether it has a first bound so soon that it need not wait for the search's head start."""

    def __init__(self, run: Run) -> None:
        self.run = run

    @staticmethod
    def declines(run: Run) -> str | None:
        """Return the reason why it cannot take the run's problem, or None if it can."""
        return None

    @abstractmethod
    def job(self, target: Target, seconds: float, failures: int) -> Job:
        """Return a job of about `seconds`. It was stuck at this corner `failures` times."""


def costs_of(problem: Problem) -> dict[int, Linear]:
    """Return the minimised sums that have no negative coefficient, by their position."""
    return {
        i: linear
        for i, linear in problem.linears.items()
        if linear.sense == "min" and any(linear.coefficients) and min(linear.coefficients) >= 0
    }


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
