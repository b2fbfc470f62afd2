"""What branching has learned.

A *nogood* is a partial decision together with a ceiling on one count over all its completions.
In any box that asks for more than that ceiling, it is a clause: some decision must differ.
"""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.protocols import FREE
from xor_smoo.model.values import Value


class Nogoods:
    """Clauses in flat arrays that grow by doubling, and the (objective, ceiling) behind each."""

    def __init__(self) -> None:
        self.literals = np.zeros(1024, np.int32)
        self.starts = np.zeros(64, np.int64)
        self.reasons: list[tuple[int, Value]] = []

    @property
    def size(self) -> int:
        return int(self.starts[len(self.reasons)])

    def usable(self, demands: dict[int, Value], first: int) -> list[int]:
        """Return the clauses, from number `first` on, that hold where these gains are exceeded."""
        return [
            number
            for number, (index, ceiling) in enumerate(self.reasons[first:], start=first)
            if index in demands and ceiling <= demands[index]
        ]

    def add(self, partial: NDArray[np.uint8], index: int, ceiling: Value) -> None:
        fixed = np.flatnonzero(partial != FREE)
        start = self.size
        if start + len(fixed) > len(self.literals):
            self.literals = np.resize(self.literals, 2 * (start + len(fixed)))
        self.reasons.append((index, ceiling))
        if len(self.reasons) == len(self.starts):
            self.starts = np.resize(self.starts, 2 * len(self.starts))
        self.literals[start : start + len(fixed)] = 2 * fixed + 1 - partial[fixed]
        self.starts[len(self.reasons)] = start + len(fixed)
