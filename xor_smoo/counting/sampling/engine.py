"""What decides scenarios for a sampler."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.protocols import Decision
from xor_smoo.structure.drawing import Words

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Scenarios:
    """Values of the counted variables, and a weight for each scenario unless all weigh 1."""

    bits: Words
    weights: Vector | None = None

    @property
    def size(self) -> int:
        return 64 * int(self.bits.shape[1])


class Trial(Protocol):
    """Tries plans on one set of scenarios. An outcome is a weight times a share of all rewards."""

    def moments(self, plans: Sequence[Decision], *, squares: bool) -> NDArray[np.float64]:
        """Return a row for each plan: the sum of its outcomes and, if asked, of their squares."""
        ...

    def flips(self, plan: Decision) -> Vector | None:
        """Return the sum of the outcomes after each single flip, if that is cheap."""
        ...


class Engine(Protocol):
    """Starts trials, and counts their `work` in nominal seconds, so that seeded runs repeat."""

    work: float

    grain: int
    """Scenarios come in multiples of this many words."""

    bytes_per_word: int
    """The memory that a trial takes."""

    seconds_per_scenario: float
    """The nominal time of one plan in one scenario."""

    def trial(self, scenarios: Scenarios, uses: float = math.inf) -> Trial:
        """Start a trial on which about `uses` plans will be tried."""
        ...

    def judge(
        self, plan: Decision, true: list[int], everything: int
    ) -> Iterable[tuple[float, int]]:
        """Yield each term's share of the rewards and the scenarios in which it holds, as bits."""
        ...

    def impossible(self, plan: Decision) -> bool:
        """Tell whether it is plain that no term holds in any scenario."""
        ...
