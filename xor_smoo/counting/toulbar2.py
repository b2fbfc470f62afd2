"""Toulbar2, which computes the partition function of a UAI file."""

import math
import tempfile
import time
from collections.abc import Sequence
from functools import partial as bind
from pathlib import Path

from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import CrashError, InputError, TooLargeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, Value, exp2
from xor_smoo.runtime.workers import Worker
from xor_smoo.versions import require

_LARGEST_WHOLE_COUNT = 10**7  # above it, the last digit is lost in Toulbar2's logarithms
_DECIMALS = 10  # of the logarithms, which Toulbar2 keeps in 64-bit integers
_WIDEST_SPAN = 1e7  # so the logarithms of all weights together may span this much
_LEAST_LOG = -690  # of a float
_NEGLIGIBLE = -40  # the logarithm of a share that no float would notice


class Toulbar2(Scorer):
    """Counts in a child process, which is killed if one count takes more than `seconds`."""

    name, slow = "toulbar2", True

    def __init__(self, count: Count, seconds: float = math.inf) -> None:
        require("pytoulbar2")
        self.seconds = seconds
        self._worker = Worker(bind(_Encoded, count))

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        deadline = time.monotonic() + self.seconds
        with tempfile.TemporaryDirectory() as folder:  # made here, as the child may be killed
            job = bind(_Encoded.count, decision=decision, path=Path(folder, "model.uai"))
            try:
                return Score(self._worker.call(job, self.seconds))
            except CrashError:  # the library can crash after many counts, so try a fresh process
                return Score(self._worker.call(job, deadline - time.monotonic()))


class _Encoded:
    """The count as a Markov network. It lives in the child."""

    def __init__(self, count: Count) -> None:
        from xor_smoo.counting.graphical.network import markov_network, sums_like_it_projects

        if not sums_like_it_projects(count):
            raise InputError(
                f"Toulbar2 cannot score {count.name!r}: it sums over every variable, and this "
                "formula has existential ones that the counted ones do not determine; "
                "choose another counter"
            )
        self.network, self.name, self.whole = markov_network(count), count.name, not count.weighted

    def count(self, decision: Decision, path: Path) -> Value:
        from xor_smoo.counting.graphical.simplify import conditioned, pruned

        # Toulbar2 can crash if one table fixes a variable of another while it reads them.
        network = pruned(conditioned(self.network, decision))
        scale = math.fsum(logs.max() for _, logs in network.tables)
        if scale == -math.inf:
            return 0
        tables = [(s, (logs - logs.max()).ravel().tolist()) for s, logs in network.tables if s]
        lightest = sum(min(filter(math.isfinite, logs)) for _, logs in tables)
        # Its elimination weighs a forbidden state like the lightest possible one.
        # A variable with one nearly weightless state makes all of them together negligible.
        weightless = _NEGLIGIBLE - sum(map(math.log, network.sizes))
        if -lightest - weightless > _WIDEST_SPAN:
            raise TooLargeError(f"the weights of {self.name!r} span too much for Toulbar2")
        tables.append(((len(network.sizes),), [0, weightless]))
        path.write_text(_uai_text([*network.sizes, 2], tables))
        if (log_partition := _log_partition(path)) < lightest - 1:
            return 0
        value = exp2((log_partition + scale) / math.log(2))
        return round(value) if self.whole and value < _LARGEST_WHOLE_COUNT else value


def _uai_text(sizes: list[int], tables: list[tuple[tuple[int, ...], list[float]]]) -> str:
    roots = [(scope, root) for scope, logs in tables for root in _roots(logs)]
    lines: list[Sequence[float]] = [[len(sizes)], sizes, [len(roots)]]
    lines += [[len(scope), *scope] for scope, _ in roots]
    lines += [[len(root), *root] for _, root in roots]
    return "MARKOV\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _roots(logs: list[float]) -> list[list[float]]:
    """Return equal tables of weights whose product has these logarithms, and that floats hold."""
    parts = 1 + int(min(filter(math.isfinite, logs)) / _LEAST_LOG)
    return [[math.exp(log / parts) for log in logs]] * parts


def _log_partition(path: Path) -> float:
    import pytoulbar2

    network = pytoulbar2.CFN()
    options = network.Option
    options.isZ = True
    options.preprocessFunctional = 0
    options.resolution = _DECIMALS
    options.elimDegree_preprocessing = 8
    try:
        network.Read(str(path))
        network.Solve()
    except network.Contradiction:
        return -math.inf
    return float(options.logZ + options.markov_log)
