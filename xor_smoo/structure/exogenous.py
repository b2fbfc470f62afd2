"""Moving the decisions out of a count's probabilities and into its formula."""

from dataclasses import replace

import numpy as np

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import narrow
from xor_smoo.structure.distribution import Conditional, Distribution, as_distribution, factorised


def exogenous(count: Count) -> tuple[Count, Distribution] | None:
    """Return an equivalent count whose factors hold no decision, and their distribution.

    Plans can then be compared on the same scenarios. Rows of a table that only nearly sum to 1 are
    normalised, and the distribution's `slack` allows for that. Return None where the factors are
    no distribution that can be sampled, or the decisions change their total weight.
    """
    slack = 0.0
    if any(v <= count.formula.decisions for factor in count.factors for v in factor.variables):
        if (swayed := factorised(count, [])) is None:
            return None
        count, slack = _reparameterised(count, swayed), swayed.slack
    if (distribution := as_distribution(count)) is None:
        return None
    return count, replace(distribution, slack=distribution.slack + slack * (1 + distribution.slack))


def _reparameterised(count: Count, distribution: Distribution) -> Count:
    formula = count.formula
    noise = _Noise(formula.variables)
    steered = set(range(1, formula.decisions + 1))
    for conditional in distribution.conditionals:
        if steered.isdisjoint(conditional.parents):
            noise.keep(conditional)
        else:
            steered.add(conditional.variable)
            noise.define(conditional)
    clauses = (*formula.clauses, *noise.clauses)
    formula = replace(formula, variables=noise.top, counted=tuple(noise.counted), clauses=clauses)
    scale = Factor((), (narrow(distribution.scale),))
    return replace(count, formula=formula, factors=(*noise.factors, scale))


class _Noise:
    """Counted variables that no decision sways, and gates that define the others from them."""

    def __init__(self, top: int) -> None:
        self.top = top
        self.counted: list[int] = []
        self.factors: list[Factor] = []
        self.clauses: list[Clause] = []

    def keep(self, conditional: Conditional) -> None:
        scope = (*conditional.parents, conditional.variable)
        self.counted.append(conditional.variable)
        self.factors.append(Factor.over(scope, tuple(conditional.chances.ravel().tolist())))

    def define(self, conditional: Conditional) -> None:
        """Give the variable one more independent chance for each higher probability it can have."""
        parents = conditional.parents
        levels = [(-miss, hit) for miss, hit in conditional.chances.tolist()]
        cubes = [
            tuple(v if bit else -v for v, bit in zip(parents, state, strict=True))
            for state in np.ndindex((2,) * len(parents))
        ]
        ways, missed, hit_before = [], 1.0, 0.0
        for level in sorted(set(levels)):
            miss, hit = -level[0], level[1]
            gained = max(hit - hit_before if hit < 0.5 else missed - miss, 0)
            chance = self._fresh()
            self.keep(Conditional(chance, (), np.array([[miss, gained]]) / missed))
            missed, hit_before = miss, hit
            reached = [cube for cube, own in zip(cubes, levels, strict=True) if own >= level]
            if len(reached) == len(cubes):
                ways.append(chance)
            else:
                ways += [self._all_of((chance, *cube), self._fresh()) for cube in reached]
        self._all_of(tuple(-way for way in ways), -conditional.variable)

    def _fresh(self) -> int:
        self.top += 1
        return self.top

    def _all_of(self, literals: Clause, output: int) -> int:
        self.clauses += [(-output, literal) for literal in literals]
        self.clauses.append((output, *(-literal for literal in literals)))
        return output
