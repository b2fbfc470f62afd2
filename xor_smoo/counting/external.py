"""The counters that run in a process of their own: for what the others cannot do."""

import math
from collections.abc import Callable

from xor_smoo.counting.approxmc import ApproxMC
from xor_smoo.counting.ganak import Ganak
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.toulbar2 import Toulbar2
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score
from xor_smoo.versions import installed

_LONGEST_PATIENCE = 10.0
_SHORTEST_PATIENCE = 0.5

EXTERNAL: dict[str, tuple[str, Callable[[Count, float], Scorer]]] = {
    "ganak": ("pyganak", Ganak),
    "approxmc": ("pyapproxmc", ApproxMC),
    "toulbar2": ("pytoulbar2", Toulbar2),
}
"""Each one's package and class, in the order of preference."""


class GanakThenApproxMC(Scorer):
    """Counts exactly if Ganak is quick enough, and else estimates, all within `seconds`."""

    name, exact, slow = "ganak,approxmc", False, True

    def __init__(self, count: Count, seconds: float = math.inf) -> None:
        self.seconds = seconds
        self._ganak, self._estimating = Ganak(count), ApproxMC(count)
        self._patience, self._used = _LONGEST_PATIENCE, set[str]()

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        self._ganak.seconds = min(self._patience, self.seconds / 3)
        self._estimating.seconds = self.seconds - self._ganak.seconds
        try:
            score, name = self._ganak.count(decision, accuracy), self._ganak.name
        except (OutOfTimeError, CrashError):
            self._patience = max(self._ganak.seconds / 2, _SHORTEST_PATIENCE)
            score, name = self._estimating.count(decision, accuracy), self._estimating.name
        self._used.add(name)
        return score

    @property
    def used(self) -> set[str]:
        return self._used


def best_external(count: Count) -> Scorer | None:
    """Return the best that is installed, if any is."""
    if installed("pyganak") and installed("pyapproxmc"):
        return GanakThenApproxMC(count)
    makers = (make for package, make in EXTERNAL.values() if installed(package))
    return next((make(count, math.inf) for make in makers), None)
