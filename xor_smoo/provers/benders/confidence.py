"""Confidence limits on a count's gain, from the number of sampled copies that fail."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

from scipy.special import betainccinv, betaincinv

from xor_smoo.model.objectives import Sense
from xor_smoo.model.values import Value, narrow

_ROUND_OFF = 1e-9  # far above that of the weights, of a quantile, and of a count's 12 digits


@dataclass(frozen=True)
class Margin:
    """A count is `top` times the chance that a copy holds, within the factor 1 + `slack`.

    With a `risk`, there are `size` independent copies, and what is said here of one fixed decision
    is false with at most that probability. Without, the copies are all that there are, with
    their probabilities as weights.
    """

    top: Fraction
    sense: Sense
    slack: float
    size: int = 1
    risk: float | None = None

    def ceiling(self, failures: float) -> Value:
        """Bound the gain of a decision at which more than `failures` of the copies fail."""
        held = Fraction(self._held(failures))
        stretch = Fraction((1 + self.slack) * (1 + _ROUND_OFF))
        return narrow(self.top * (held * stretch if self.sense == "max" else -held / stretch))

    def allowed(self, threshold: Value) -> float:
        """Return the most failures that a decision whose gain exceeds `threshold` can have."""
        if self.risk is not None:
            counts = range(-1, self.size)
            return bisect_left(counts, True, key=lambda k: self.ceiling(k) <= threshold) - 1
        share = float(min(max(Fraction(threshold), -2 * self.top), 2 * self.top) / self.top)
        stretch = (1 + self.slack) * (1 + _ROUND_OFF)
        return 1 - share / stretch + _ROUND_OFF if self.sense == "max" else -share * stretch

    def _held(self, failures: float) -> float:
        """Return the end of Clopper and Pearson's interval that favours the decision."""
        if self.risk is None:
            least = min(max(failures, 0), 1)
            return 1 - least + _ROUND_OFF if self.sense == "max" else least
        failed = min(math.floor(failures) + 1, self.size)
        if failed <= 0:
            return float(self.sense == "max")
        if self.sense == "max":
            return float(betainccinv(self.size - failed + 1, failed, self.risk))
        return float(betaincinv(failed, self.size - failed + 1, self.risk))
