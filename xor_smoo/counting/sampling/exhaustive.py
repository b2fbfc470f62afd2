"""The exact counter for few scenarios: it tries a plan on all of them."""

from fractions import Fraction

import numpy as np

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.sampling.engine import Scenarios, Trial, Vector
from xor_smoo.counting.sampling.select import engine_for, unit
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, Value, log2, narrow, settled
from xor_smoo.structure import structure_of
from xor_smoo.structure.drawing import packed

_MOST_SCENARIOS = 2**16
_MOST_COUNTED = 100  # variables; with more, it is not worth the time to find out
_SCENARIOS_PER_GRAIN = 2**11  # an engine's speed goes with its grain
_MOST_SLACK = 1e-13  # below the digits that a weighted count keeps


class Exhaustive(Scorer):
    name = "scenarios"

    def __init__(self, trial: Trial, unit: Value, *, weighted: bool) -> None:
        self._trial, self._unit, self._weighted = trial, unit, weighted

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        mean = float(self._trial.moments([decision], squares=False)[0, 0])
        value = Fraction(mean) * Fraction(self._unit)
        return Score(settled(narrow(value)) if self._weighted else round(value))

    def flips(self, decision: Decision, accuracy: Accuracy) -> Vector | None:
        sums = self._trial.flips(decision)
        with np.errstate(divide="ignore"):
            return None if sums is None else np.log2(sums) + log2(self._unit)


def make_exhaustive(count: Count) -> Exhaustive | None:
    """Return the counter, or None where the scenarios are too many."""
    structure = structure_of(count)
    distribution = structure.distribution if len(count.formula.counted) <= _MOST_COUNTED else None
    if distribution is None or distribution.slack > _MOST_SLACK:
        return None
    if (listed := distribution.scenarios(_MOST_SCENARIOS)) is None:
        return None
    engine, (values, weights) = engine_for(structure), listed
    if len(weights) > _SCENARIOS_PER_GRAIN * engine.grain:
        return None
    padding = (0, -len(weights) % (64 * engine.grain))
    scenarios = Scenarios(packed(np.pad(values, ((0, 0), padding))), np.pad(weights, padding))
    return Exhaustive(engine.trial(scenarios), unit(count, distribution), weighted=count.weighted)
