"""The non-dominated archive of everything that a baseline has evaluated."""

from collections.abc import Sequence
from itertools import compress

import moocore
import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.protocols import Decision


class Archive:
    """Decisions that no other offered so far dominates. Of equals, the first stays."""

    def __init__(self, objectives: int) -> None:
        self.decisions: list[Decision] = []
        self._merits = np.empty((0, objectives))

    def add(self, decisions: Sequence[Decision], merits: NDArray[np.float64]) -> None:
        """Offer a batch. `merits` has a row for each decision, and larger is better."""
        if not decisions:
            return
        merged = np.vstack([self._merits, merits])
        kept = moocore.is_nondominated(merged, maximise=True)
        self.decisions = list(compress([*self.decisions, *decisions], kept))
        self._merits = merged[kept]
