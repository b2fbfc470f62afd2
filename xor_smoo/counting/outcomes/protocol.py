"""What a counter over outcomes needs of a count."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.protocols import Decision
from xor_smoo.structure.drawing import Words

Floats = NDArray[np.float64]


class Outcomes(Protocol):
    """Draws scenarios that no decision sways, and tells each plan's outcome in them.

    Attributes
    ----------
    weight, top
        The weight of all scenarios, and the largest outcome that one can have.
    slack
        The relative error of the distribution that is drawn from.
    grain
        Samples come in multiples of this many words of 64 scenarios.
    bytes_per_word, seconds_per_word
        The memory that a word takes, and the nominal time of one plan on it.
    """

    weight: float
    top: float
    slack: float
    grain: int
    bytes_per_word: int
    seconds_per_word: float

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        """Return 64 × `words` independent scenarios."""

    def listed(self) -> tuple[Words, Floats] | None:
        """Return all scenarios and their weights, if they are few. The padding weighs 0."""

    def outcomes(self, sample: Words, plans: Sequence[Decision]) -> Floats:
        """Return a row for each plan, with its outcome in each scenario."""

    def sums(self, sample: Words, plans: Sequence[Decision], *, squares: bool) -> Floats:
        """Return a row for each plan: its total outcome and, if asked, a bound on its squares."""
