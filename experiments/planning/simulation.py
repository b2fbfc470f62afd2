"""Scores over a fixed set of scenarios. It referees the library's counters, so it uses none."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.errors import InputError
from xor_smoo.jit import kernel
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Decision

Words = NDArray[np.uint64]
Indices = NDArray[np.int64]

_BLOCK_WORDS = 64  # long enough for vector instructions, short enough for the cache
BLOCK = 64 * _BLOCK_WORDS
"""Scenarios come in multiples of this."""


class Simulation:
    """Unit propagation in every scenario, 64 to a word.

    That decides Horn clauses, their duals and circuits, which are all that the families use. A
    reward's literal is taken to be possible unless propagation refutes it.
    """

    def __init__(self, count: Count, scenarios: int, seed: int) -> None:
        formula = count.formula
        events = [factor.variables for factor in count.factors]
        if (
            formula.rows
            or formula.parities
            or sorted(events) != [(v,) for v in sorted(formula.counted)]
        ):
            raise InputError("only clauses over independent events can be simulated")
        self._count = count
        self._events = np.array([v for (v,) in events], np.int64)
        rng, blocks = np.random.default_rng(seed), -(-scenarios // BLOCK)
        self._draws = np.empty((blocks, len(events), _BLOCK_WORDS), np.uint64)
        for i, factor in enumerate(count.factors):
            happens = rng.random((blocks, BLOCK)) < float(factor.table[1] / sum(factor.table))
            self._draws[:, i] = np.packbits(happens, axis=1).view(np.uint64)
        clauses = [[_row(literal) for literal in clause] for clause in formula.clauses]
        uses: list[list[int]] = [[] for _ in range(2 * formula.variables + 2)]
        for number, clause in enumerate(clauses):
            for row in clause:
                uses[row].append(number)
        self._arrays = (*_flat(clauses), *_flat(uses))
        # Row 0 is no literal's, and is never false: it stands for the one term of a plain count.
        terms = [(_row(literal), float(reward)) for literal, reward in count.rewards] or [(0, 1.0)]
        self._terms, self._rewards = (np.array(column) for column in zip(*terms, strict=True))

    def __call__(self, decision: Decision) -> float:
        rows = self._count.formula.variables * 2 + 2
        false = np.empty((rows, _BLOCK_WORDS), np.uint64)
        unchosen = 2 * np.arange(1, len(decision) + 1) + np.frombuffer(decision, np.uint8)
        total = 0.0
        for draws in self._draws:
            false[:] = 0
            false[unchosen] = ~np.uint64(0)
            false[2 * self._events], false[2 * self._events + 1] = ~draws, draws
            refuted = _propagate(false, *self._arrays)
            successes = np.bitwise_count(~(false[self._terms] | refuted)).sum(axis=1)
            total += float(successes @ self._rewards)
        return total / (len(self._draws) * BLOCK)


def _row(literal: int) -> int:
    return 2 * abs(literal) + (literal < 0)


def _flat(lists: list[list[int]]) -> tuple[Indices, Indices]:
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return starts, np.array([item for items in lists for item in items], np.int64)


@kernel(nogil=True)
def _propagate(
    false: Words, starts: Indices, literals: Indices, use_starts: Indices, uses: Indices
) -> Words:
    """Mark where each literal must be false, and return the scenarios that break a clause."""
    clauses, words = len(starts) - 1, false.shape[1]
    queue, queued = np.arange(clauses), np.ones(clauses, np.bool_)
    refuted = np.zeros(words, np.uint64)
    all_false, one_left = np.empty(words, np.uint64), np.empty(words, np.uint64)
    head, tail = 0, clauses
    while head < tail:
        clause = queue[head % clauses]
        head += 1
        queued[clause] = False
        all_false[:], one_left[:] = ~np.uint64(0), 0
        for k in range(starts[clause], starts[clause + 1]):
            row = false[literals[k]]
            for w in range(words):
                one_left[w] = (one_left[w] & row[w]) | (all_false[w] & ~row[w])
                all_false[w] &= row[w]
        refuted |= all_false
        for k in range(starts[clause], starts[clause + 1]):
            negation = literals[k] ^ 1
            row, opposite, news = false[literals[k]], false[negation], np.uint64(0)
            for w in range(words):
                forced = one_left[w] & ~(row[w] | opposite[w] | refuted[w])
                opposite[w] |= forced
                news |= forced
            if news:
                for other in uses[use_starts[negation] : use_starts[negation + 1]]:
                    if not queued[other]:
                        queued[other], queue[tail % clauses] = True, other
                        tail += 1
    return refuted
