"""ApproxMC, which estimates a count within a factor."""

import math
from fractions import Fraction
from functools import partial as bind

from xor_smoo.counting.conditioning import units
from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.embedding import embed_factors
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import clipped, value_range
from xor_smoo.model.values import Score, narrow
from xor_smoo.runtime.workers import Worker
from xor_smoo.versions import require

_TIGHTEST_TOLERANCE = 0.8  # the work grows as 1 / tolerance², and this counter is the last resort
_ROUGH = Accuracy(tolerance=2.0, delta=0.5)


class ApproxMC(Scorer):
    """Estimates in a child process, which is killed if one count takes more than `seconds`."""

    name, slow = "approxmc", True
    exact = False

    def __init__(self, count: Count, seconds: float = math.inf) -> None:
        require("pyapproxmc")
        self.seconds = seconds
        self._worker = Worker(bind(_Encoded, count))

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        job = bind(_Encoded.count, decision=decision, accuracy=accuracy)
        return self._worker.call(job, self.seconds)


class _Encoded:
    """The formula as ApproxMC takes it, with weights as multiplicities. It lives in the child."""

    def __init__(self, count: Count) -> None:
        self.weighted, self.most = count.weighted, value_range(count)[1]
        self.embedding = embed_factors(count)
        self.formula = to_cnf(self.embedding.formula)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        import pyapproxmc

        asked = _ROUGH if accuracy.rough else accuracy
        tolerance = max(asked.tolerance, _TIGHTEST_TOLERANCE)
        counter = pyapproxmc.Counter(
            seed=accuracy.seed % 2**31, epsilon=tolerance, delta=asked.delta
        )
        # The binding drops the factor 2 of each variable that its preprocessor finds free.
        # So count 2 N + 1 models in place of N: an odd number has no such factor.
        double, extra = self.formula.variables + 1, self.formula.variables + 2
        counted = [*self.formula.counted, double]
        counter.add_clauses([(*clause, extra) for clause in self.formula.clauses])
        counter.add_clauses([*((-v, -extra) for v in counted), *units(decision)])
        cells, hashes = counter.count([*counted, extra])
        found, spread = cells << hashes, Fraction(1 + tolerance if hashes else 1)
        models = found // 2
        low, high = math.ceil((found / spread - 1) / 2), math.floor((found * spread - 1) / 2)
        if not (hashes or models):
            return Score(0)
        if not self.weighted:
            return clipped(Score(models, (low, max(high, 1)) if hashes else None), self.most)
        unit, ratio = self.embedding.unit, self.embedding.ratio
        interval = narrow(unit * low), narrow(unit * ratio * max(high, 1))
        return clipped(Score(narrow(unit * models), interval), self.most)
