"""A count's copies: all of them where they are few, and else samples of growing size."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from xor_smoo.model.objectives import Count
from xor_smoo.provers.benders.confidence import Margin
from xor_smoo.provers.benders.core_kernels import gather
from xor_smoo.provers.benders.product import Product, independent_parts
from xor_smoo.provers.benders.protocol import CoreFinder, Flags, Floats, Relaxation
from xor_smoo.provers.benders.rule_cores import RuleCores
from xor_smoo.provers.benders.solver_cores import SolverCores
from xor_smoo.provers.benders.subproblems import Copies, Possibility, Votes, padded
from xor_smoo.structure.description import Uncertainty, structure_of
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.drawing import unpacked
from xor_smoo.structure.rules import Rules
from xor_smoo.work import Work

_LISTED_FOR_RULES, _LISTED_FOR_SOLVER = 2**18, 2**10  # copies; a sample would be no smaller
_CHUNK_WORDS = 2**20  # drawn at a time, over all variables
_SECONDS_PER_DRAWN_WORD, _SECONDS_PER_KEPT_BIT = 3e-8, 1e-9


@dataclass
class Source:
    """A count whose factors are a distribution that no decision sways."""

    count: Count
    distribution: Uncertainty
    rules: Rules | None
    work: float = 0.0

    @classmethod
    def of(cls, count: Count) -> "Source | None":
        """Return None where there are no scenarios to draw, or the count is always 0."""
        structure = structure_of(count)
        if structure.risk.kind != "mean" or (uncertainty := structure.uncertainty) is None:
            return None
        if structure.rules is None and structure.no_formula:
            return None
        source = cls(structure.exogenous or count, uncertainty, structure.rules)
        return source if source.margin.top else None

    @cached_property
    def finder(self) -> CoreFinder:
        rules, count = self.rules, self.count
        return SolverCores(count) if rules is None else RuleCores(rules, count.sense)

    @cached_property
    def margin(self) -> Margin:
        top = self.distribution.scale * sum(self._rewards)
        return Margin(top, self.count.sense, self.distribution.slack)

    @cached_property
    def shares(self) -> Floats:
        """Each term's share of the rewards."""
        total = sum(self._rewards)
        return np.array([float(reward / total) for reward in self._rewards])

    @cached_property
    def listing(self) -> tuple[Flags, Floats] | None:
        """All scenarios and their probabilities, if they are few."""
        most = _LISTED_FOR_SOLVER if self.rules is None else _LISTED_FOR_RULES
        return self.distribution.scenarios(most // len(self.shares))

    @property
    def _rewards(self) -> list[Fraction]:
        terms = self.count.rewards if self.rules is None else self.rules.terms
        return [Fraction(reward) for _, reward in terms] or [Fraction(1)]

    def certain(self) -> Iterator[Relaxation]:
        """Yield the relaxations that need no sample."""
        if self.count.sense == "max":
            yield Possibility(self.finder.most_favourable(), all_needed=len(self.shares) == 1)
            finder, network = self.finder, self.distribution
            if isinstance(finder, RuleCores) and isinstance(network, Distribution):
                parts = independent_parts(network, finder.scopes()) if finder.terms == 1 else []
                if len(parts) > 1:
                    yield Product(finder, network, parts, self.margin)

    def listed(self) -> Work[Votes]:
        """Return the votes of every term in every scenario, where those are few."""
        assert self.listing is not None
        bits, weights = padded(*self.listing)
        parts = (Copies(term, bits, share * weights) for term, share in enumerate(self.shares))
        return self._screened(parts, self.margin)

    def sampled(self, size: int, rng: np.random.Generator, risk: float) -> Work[Votes]:
        """Draw copies: each has a scenario of its own, and a term picked by its reward.

        Their votes are then independent coins, whatever the rewards are.
        """
        parts = self._drawn(rng.multinomial(size, self.shares).tolist(), rng)
        return self._screened(parts, replace(self.margin, size=size, risk=risk))

    def _drawn(self, sizes: list[int], rng: np.random.Generator) -> Iterator[Copies]:
        events = len(self.count.formula.counted) if self.rules is None else self.rules.inputs
        chunk = 64 * max(_CHUNK_WORDS // max(events, 64), 1)
        for term, size in enumerate(sizes):
            for left in range(size, 0, -chunk):
                bits = self.distribution.draw(rng, math.ceil(min(left, chunk) / 64))
                self.work += bits.size * _SECONDS_PER_DRAWN_WORD
                yield Copies(term, bits, (np.arange(64 * bits.shape[1]) < left).astype(np.float64))

    def _screened(self, parts: Iterator[Copies], margin: Margin) -> Work[Votes]:
        """Keep only the copies whose vote may depend on the decisions."""
        kept, lost, done = [], 0.0, self.work
        for part in parts:
            started = self.finder.work
            always, ever = map(unpacked, self.finder.screen(part.term, part.bits))
            lost += float(part.weights[always].sum())
            if len(places := np.flatnonzero(ever & ~always & (part.weights > 0))):
                weights = np.pad(part.weights[places], (0, -len(places) % 64))
                kept.append(Copies(part.term, gather(part.bits, places), weights))
                self.work += 64 * kept[-1].bits.size * _SECONDS_PER_KEPT_BIT
            self.work += self.finder.work - started
            yield self.work - done
            done = self.work
        return Votes(self.finder, kept, lost, margin)
