"""What the ascent asks of a count."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Gradient(Protocol):
    seconds: float
    """The nominal time of one call with an effort of 1."""

    exact: bool
    """Whether a gradient has no noise, so that effort makes no difference."""

    cheap: bool
    """Whether a unit of effort is thousands of scenarios, so that many long steps pay."""

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        """Estimate the value of a fractional plan, in any unit, and its derivative in each share.

        An estimate's variance falls in proportion to `effort`.
        """
