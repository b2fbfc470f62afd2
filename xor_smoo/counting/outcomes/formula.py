"""A formula as a source of outcomes: in each scenario, the sum of the rewards that it earns."""

from collections.abc import Sequence

import numpy as np

from xor_smoo.counting.outcomes.protocol import Floats
from xor_smoo.counting.sampling.bitsets import BitsetTrial
from xor_smoo.counting.sampling.engine import Scenarios
from xor_smoo.counting.sampling.select import engine_for
from xor_smoo.errors import InputError
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.description import Structure
from xor_smoo.structure.drawing import Words, packed

_LISTED_FOR_RULES, _LISTED_FOR_SOLVER = 2**16, 2**11  # scenarios
_SECONDS_PER_RULE, _SECONDS_PER_SEARCH = 1e-8, 1e-3  # nominal, for one plan on 64 scenarios
_MOST_SLACK = 1e-13  # below the digits that a weighted count keeps


class Rewards:
    """The `Outcomes` of a formula."""

    grain = 1

    def __init__(self, structure: Structure) -> None:
        count, distribution, rules = structure.exogenous, structure.distribution, structure.rules
        if count is None or distribution is None:
            raise InputError(
                f"{structure.count.name!r} has the risk {structure.risk}, so its weights must be "
                "probabilities that can be sampled: a Bayesian network or a narrow Markov network"
            )
        self._distribution, self._judge = distribution, engine_for(structure).judge
        self._most_listed = _LISTED_FOR_SOLVER if rules is None else _LISTED_FOR_RULES
        self.weight, self.slack = float(distribution.scale), distribution.slack
        self.top = float(sum(reward for _, reward in count.rewards)) if count.rewards else 1.0
        self.bytes_per_word = 16 * (len(distribution.counted) + 64)
        self.seconds_per_word = _SECONDS_PER_SEARCH
        if rules is not None:
            self.seconds_per_word = _SECONDS_PER_RULE * (rules.size + 20 * len(rules.terms))
        structure.risk.check_weight(self.weight, count.name)

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        return self._distribution.draw(rng, words)

    def listed(self) -> tuple[Words, Floats] | None:
        listing = self._distribution.scenarios(self._most_listed)
        if listing is None or self.slack > _MOST_SLACK:
            return None
        values, chances = listing
        padding = (0, -len(chances) % 64)
        return packed(np.pad(values, ((0, 0), padding))), self.weight * np.pad(chances, padding)

    def outcomes(self, sample: Words, plans: Sequence[Decision]) -> Floats:
        trial = BitsetTrial(self._judge, Scenarios(sample))
        return self.top * np.array([trial.outcomes(plan) for plan in plans])

    def sums(self, sample: Words, plans: Sequence[Decision], *, squares: bool) -> Floats:
        shares = BitsetTrial(self._judge, Scenarios(sample)).moments(plans, squares=squares)
        return shares * (self.top, self.top**2)
