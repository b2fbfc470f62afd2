"""Choosing a counter."""

import math

from xor_smoo.counting.approxmc import ApproxMC
from xor_smoo.counting.attached import Attached
from xor_smoo.counting.ganak import Ganak
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.toulbar2 import Toulbar2
from xor_smoo.errors import CrashError, InputError, OutOfTimeError, TooLargeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Score
from xor_smoo.versions import installed

_LONGEST_PATIENCE = 10.0
_SHORTEST_PATIENCE = 0.5
_PACKAGES: dict[CounterName, str] = {
    "ganak": "pyganak",
    "approxmc": "pyapproxmc",
    "toulbar2": "pytoulbar2",
}


class GanakThenApproxMC(Scorer):
    """Counts exactly if Ganak is quick enough, and else estimates, all within `seconds`."""

    name, exact, slow = "ganak,approxmc", False, True

    def __init__(self, count: Count, seconds: float = math.inf) -> None:
        self.seconds = seconds
        self._ganak, self._estimating = Ganak(count), ApproxMC(count)
        self._patience = _LONGEST_PATIENCE

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        self._ganak.seconds = min(self._patience, self.seconds / 3)
        try:
            return self._ganak.count(decision, accuracy)
        except (OutOfTimeError, CrashError):
            self._patience = max(self._ganak.seconds / 2, _SHORTEST_PATIENCE)
        self._estimating.seconds = self.seconds - self._ganak.seconds
        return self._estimating.count(decision, accuracy)


def counter_for(count: Count, name: CounterName = "auto", *, seconds: float = math.inf) -> Scorer:
    """Return a counter by name. The external ones raise `OutOfTimeError` after `seconds`."""
    if name in _EXTERNAL:
        return _EXTERNAL[name](count, seconds)
    if name == "auto" and count.counter is not None:
        return Attached(count, count.counter)
    if name not in ("auto", "compiled"):
        raise InputError(f"there is no counter named {name!r}")
    if (compiled := _compile(count)) is not None:
        return compiled
    if name == "compiled":
        raise TooLargeError(f"{count.name!r} is too large to compile; choose another counter")
    if installed("pyganak") and installed("pyapproxmc"):
        return GanakThenApproxMC(count, seconds)
    available = (name for name, package in _PACKAGES.items() if installed(package))
    return counter_for(count, next(available, "ganak"), seconds=seconds)


_EXTERNAL: dict[str, type[Ganak | Toulbar2 | ApproxMC]] = {
    "ganak": Ganak,
    "toulbar2": Toulbar2,
    "approxmc": ApproxMC,
}


def _compile(count: Count) -> Scorer | None:
    from xor_smoo.counting.table import compile_table

    table = compile_table(count)
    if table is not None or not installed("oxidd"):
        return table
    from xor_smoo.counting.diagram import compile_diagram

    return compile_diagram(count)
