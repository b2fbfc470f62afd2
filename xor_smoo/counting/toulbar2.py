"""Toulbar2, which computes the partition function of a UAI file."""

import math
import tempfile
from collections.abc import Sequence
from fractions import Fraction
from functools import partial as bind
from pathlib import Path

from xor_smoo.counting.markov import markov_network
from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, Value, exp2, narrow
from xor_smoo.runtime.workers import Worker
from xor_smoo.versions import require

_LARGEST_WHOLE_COUNT = 10**7  # above it, the last digit is lost in Toulbar2's logarithms
_NEGLIGIBLE = 1e-300


class Toulbar2(Scorer):
    """Counts in a child process, which is killed if one count takes more than `seconds`."""

    name, slow = "toulbar2", True

    def __init__(self, count: Count, seconds: float = math.inf) -> None:
        require("pytoulbar2")
        self.seconds = seconds
        self._worker = Worker(bind(_Encoded, with_selector(count)))

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        with tempfile.TemporaryDirectory() as folder:  # made here, as the child may be killed
            job = bind(_Encoded.count, decision=decision, path=Path(folder, "model.uai"))
            return Score(self._worker.call(job, self.seconds))


class _Encoded:
    """The UAI text, less the tables that fix the decisions. It lives in the child."""

    def __init__(self, count: Count) -> None:
        network = markov_network(count)
        shares = (min(filter(None, table), default=1) for _, table in network.tables)
        self.least_log = sum(map(math.log, shares))
        # Toulbar2's elimination weighs a forbidden state like the lightest possible one.
        # A variable with one nearly weightless state makes that negligible.
        network.tables.append(([network.variable(2)], [1.0, _NEGLIGIBLE]))
        scopes = [scope for scope, _ in network.tables]
        scopes += [[v] for v in range(count.formula.decisions)]
        lines: list[Sequence[float]] = [[len(network.sizes)], network.sizes, [len(scopes)]]
        lines += [[len(scope), *scope] for scope in scopes]
        lines += [[len(table), *table] for _, table in network.tables]
        self.text = "MARKOV\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines)
        self.scale = network.scale
        self.weighted = bool(count.factors)
        self.impossible = any(not any(table) for _, table in network.tables)

    def count(self, decision: Decision, path: Path) -> Value:
        if self.impossible:
            return 0
        path.write_text(self.text + "".join(f"2 {1 - bit} {bit}\n" for bit in decision))
        log_partition = _log_partition(path)
        if log_partition < self.least_log - 1:
            return 0
        value = narrow(Fraction(exp2(log_partition / math.log(2))) * self.scale)
        return round(value) if not self.weighted and value < _LARGEST_WHOLE_COUNT else value


def _log_partition(path: Path) -> float:
    import pytoulbar2

    network = pytoulbar2.CFN()
    options = network.Option
    options.isZ = True
    options.preprocessFunctional = 0
    options.resolution = 10
    options.elimDegree_preprocessing = 8
    try:
        network.Read(str(path))
        network.Solve()
    except network.Contradiction:
        return -math.inf
    return float(options.logZ + options.markov_log)
