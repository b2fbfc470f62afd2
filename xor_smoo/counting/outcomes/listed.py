"""The exact counter for few scenarios: it tries a plan on all of them."""

from collections.abc import Sequence

from xor_smoo.counting.outcomes.measures import measured
from xor_smoo.counting.outcomes.protocol import Floats, Outcomes
from xor_smoo.counting.protocol import Scorer, flips_one_by_one
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score, settled
from xor_smoo.structure.drawing import Words

_MOST_OUTCOMES = 2**22  # that are held at a time
_FLIP_SECONDS = 0.05  # nominal; all flips of a plan are offered if they take no longer


class Listed(Scorer):
    """With `whole`, the values are numbers of models."""

    name, flip_cost = "scenarios", 0.5

    def __init__(
        self,
        source: Outcomes,
        risk: Risk,
        scenarios: Words,
        weights: Floats,
        *,
        whole: bool = False,
    ) -> None:
        self._source, self._risk, self._whole = source, risk, whole
        self._scenarios, self._weights = scenarios, weights

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        step = max(_MOST_OUTCOMES // len(self._weights), 1)
        values = (
            measured(self._risk, row, self._weights)
            for start in range(0, len(decisions), step)
            for row in self._source.outcomes(self._scenarios, decisions[start : start + step])
        )
        return [Score(round(value) if self._whole else settled(value)) for value in values]

    def flips(self, decision: Decision, accuracy: Accuracy) -> Floats | None:
        seconds = len(decision) * self._source.seconds_per_word * self._scenarios.shape[1]
        return flips_one_by_one(self, decision, accuracy) if seconds < _FLIP_SECONDS else None
