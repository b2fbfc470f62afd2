"""Risk measures: how the outcomes of all scenarios make one value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from xor_smoo.errors import InputError


@dataclass(frozen=True, slots=True)
class Risk:
    """A measure of a random outcome, such as the demand that a network loses.

    "mean" is the sum of each scenario's weight times its outcome. "exceed" is the weight of the
    outcomes above `level`. "cvar", the conditional value at risk, is the mean of the worst share
    1 - `level` of them; weight that is missing from a total of 1 has the outcome 0.
    """

    kind: Literal["mean", "exceed", "cvar"] = "mean"
    level: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Risk":
        """Read "mean", "exceed:X" or "cvar:LEVEL"."""
        kind, colon, figure = (part.strip() for part in str(text).lower().partition(":"))
        if kind == "mean" and not colon:
            return cls()
        try:
            level = float(figure.removesuffix("%")) / (100 if figure.endswith("%") else 1)
        except ValueError:
            level = math.nan
        if kind == "exceed" and not figure.endswith("%") and 0 <= level < math.inf:
            return cls("exceed", level)
        if kind == "cvar" and 0 <= level < 1:
            return cls("cvar", level)
        hints = {
            "exceed": "exceed:X needs a number X of 0 or more, in the units of the loss",
            "cvar": "cvar:LEVEL needs a level from 0 to below 1, as in cvar:0.95",
        }
        hint = hints.get(kind, "a risk is mean, exceed:X or cvar:LEVEL")
        raise InputError(f"the risk {text!r} cannot be read: {hint}")

    @property
    def threshold(self) -> float:
        """What an outcome must pass to exceed `level`, so that 0.1 + 0.2 does not exceed 0.3."""
        return self.level * (1 + 1e-11)

    def of(self, weighted: Iterable[tuple[float, float]], worst_is_high: bool = True) -> float:
        """Return the measure of (outcome, weight) pairs."""
        if self.kind == "mean":
            return math.fsum(outcome * weight for outcome, weight in weighted)
        if self.kind == "exceed":
            return math.fsum(weight for outcome, weight in weighted if outcome > self.threshold)
        pairs, left, total = list(weighted), 1 - self.level, 0.0
        pairs.append((0.0, max(1 - math.fsum(weight for _, weight in pairs), 0)))
        for outcome, weight in sorted(pairs, reverse=worst_is_high):
            total, left = total + outcome * min(weight, left), max(left - weight, 0)
        return total / (1 - self.level)

    def check_weight(self, total: float, name: str) -> None:
        """Refuse CVaR where the scenarios' weights are no probabilities."""
        if self.kind == "cvar" and total > 1 + 1e-6:
            raise InputError(
                f"{name!r} is a CVaR, so the weights of its scenarios must sum to at most 1, "
                f"but they sum to {total:.7g}"
            )

    def __str__(self) -> str:
        return "mean" if self.kind == "mean" else f"{self.kind}:{self.level!r}".removesuffix(".0")
