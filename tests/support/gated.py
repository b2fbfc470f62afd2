"""A problem whose counts span many powers of two, and are known in closed form."""

from dataclasses import dataclass
from random import Random

import truth

from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Score


def gated_formula(widths):
    """Decision i frees `widths[i]` counted variables, which are false without it."""
    n = len(widths)
    owners = [x for x, width in enumerate(widths, start=1) for _ in range(width)]
    ys = tuple(range(n + 1, n + 1 + len(owners)))
    return Formula(n, n + len(ys), ys, tuple((-y, x) for y, x in zip(ys, owners, strict=True)))


@dataclass(frozen=True)
class Gated:
    """The count of `gated_formula`, in closed form, as an estimate whose interval can miss."""

    widths: tuple
    exact: bool = True

    def count(self, decision, accuracy):
        value = 2 ** sum(w for w, bit in zip(self.widths, decision, strict=True) if bit)
        if self.exact:
            return Score(value)
        rng = Random(accuracy.seed)
        missed = rng.random() < accuracy.delta
        guess = value * (rng.choice((0.01, 100)) if missed else rng.uniform(1 / 1.2, 1.2))
        return Score(guess, (guess / 1.2, guess * 1.2))


def gated_problem(rng, *, exact):
    """Counts from 1 to about 2^20, so that a hash which is too long gives a wrong bound."""
    widths = tuple(rng.randint(2, 6) for _ in range(5))
    formula = gated_formula(widths)
    cost = Linear("cost", [rng.randint(1, 9) for _ in range(5)])
    problem = Problem("abcde", [Count("ways", formula, counter=Gated(widths, exact)), cost])
    counter = Gated(widths)
    return problem, {x: (counter.count(x, None).value, cost.value(x)) for x in truth.decisions(5)}
