"""The space that a baseline searches: its genes, under the constraints."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import NDArray

from baselines.settings import Genes
from xor_smoo.counting.agreement import is_unchecked
from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.relevance import relevant_decisions

Genomes = NDArray[np.bool_]
"""One row for each individual, and one column for each relevant decision."""

_REPAIR_PASSES = 20
_MOST_PARTIAL_SUMS = 2000


def as_bits(variables: NDArray[Any]) -> Genomes:
    """Read pymoo's variables, which may be bits, integers or reals between 0 and 1."""
    return variables.astype(np.float64) > 0.5


class Space:
    """Checks, repairs and expands whole populations at once.

    Decisions outside `relevant` stay 0. With none relevant, genomes get one idle gene, since
    pymoo needs a variable. `bred` counts the genomes that have come for repair.
    """

    def __init__(self, problem: Problem, relevant: Sequence[int]) -> None:
        self._relevant = list(relevant)
        self._decisions = len(problem.decisions)
        self.genes = max(len(relevant), 1)
        self.bred = 0
        self.constrained = bool(problem.rows or problem.requirements)

        # Every constraint becomes one or two rows of `matrix @ genome <= limits`.
        sides = [side for row in problem.rows for side in row.sides()]
        rows = [self.coefficients(side.terms) for side in sides]
        limits = [side.limit for side in sides]
        largest = max([*map(abs, limits), *(sum(map(abs, row)) for row in rows)], default=0)
        exact = np.int64 if largest < 2**62 else object
        self._matrix: NDArray[Any] = np.array(rows, dtype=exact).reshape(len(rows), self.genes)
        self._limits: NDArray[Any] = np.array(limits, dtype=exact)

    @classmethod
    def of(cls, problem: Problem, genes: Genes) -> Self:
        if genes not in get_args(Genes):
            raise InputError(f"genes must be one of {', '.join(get_args(Genes))}, not {genes!r}")
        every = range(len(problem.decisions))
        trusted = not any(map(is_unchecked, problem.all_counts.values()))
        return cls(problem, every if genes == "all" or not trusted else relevant_decisions(problem))

    def coefficients(self, terms: Sequence[tuple[int, int]]) -> list[int]:
        """Turn a row's (variable, coefficient) pairs into one coefficient for each gene."""
        by_variable = dict(terms)
        return [by_variable.get(i + 1, 0) for i in self._relevant] or [0]

    def decisions(self, genomes: Genomes) -> list[Decision]:
        full = np.zeros((len(genomes), self._decisions), dtype=np.uint8)
        full[:, self._relevant] = genomes[:, : len(self._relevant)]
        return [row.tobytes() for row in full]

    def violation(self, genomes: Genomes) -> NDArray[np.float64]:
        """Return how far each genome is from feasible: 0 exactly when it is."""
        excess = np.maximum(self._excess(genomes), 0)
        scale = np.maximum(np.abs(self._matrix).sum(axis=1), 1)
        return np.asarray((excess / scale).sum(axis=1), dtype=np.float64)

    def repair(self, genomes: Genomes, rng: np.random.Generator) -> Genomes:
        """Flip random helpful genes, just enough to satisfy each violated row in turn.

        One budget is always met in one pass. Rows that pull against each other may stay
        violated, and are then left to pymoo's constraint handling.
        """
        genomes = genomes.copy()
        self.bred += len(genomes)
        for _ in range(_REPAIR_PASSES):
            violated = np.flatnonzero((self._excess(genomes) > 0).any(axis=0))
            if not len(violated):
                break
            for index in rng.permutation(violated):
                row = self._matrix[index]
                excess = genomes @ row - self._limits[index]
                order = rng.random(genomes.shape).argsort(axis=1)
                relief = np.maximum(np.where(genomes, row, -row), 0)
                relief = np.take_along_axis(relief, order, axis=1)
                needed = (relief > 0) & (relief.cumsum(axis=1) - relief < excess[:, None])
                individuals, places = np.nonzero(needed)
                genomes[individuals, order[individuals, places]] ^= True
        return genomes

    def size(self) -> float:
        """Count the feasible decisions, or return infinity where that is not cheap."""
        ways = Counter({(0,) * len(self._limits): 1})
        for column in self._matrix.T[: len(self._relevant)].tolist():
            for sums, number in list(ways.items()):
                ways[tuple(s + c for s, c in zip(sums, column, strict=True))] += number
            if len(ways) > _MOST_PARTIAL_SUMS:
                return math.inf
        return sum(number for sums, number in ways.items() if all(sums <= self._limits))

    def _excess(self, genomes: Genomes) -> NDArray[Any]:
        excess: NDArray[Any] = genomes @ self._matrix.T - self._limits
        return excess
