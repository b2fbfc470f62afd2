"""Plans from the most probable assignment, for models that a beam does not settle at once."""

import math
from collections import defaultdict
from collections.abc import Sequence
from random import Random

from xor_smoo.counting.graphical.elimination import ENTRIES_PER_SECOND
from xor_smoo.model.protocols import Decision
from xor_smoo.provers.buckets.beam import Beam, Guide
from xor_smoo.provers.buckets.minibuckets import mini_buckets
from xor_smoo.provers.buckets.models import Model
from xor_smoo.provers.buckets.shifting import Inequality
from xor_smoo.structure.ordering import any_order, depth_first
from xor_smoo.structure.tables import Table
from xor_smoo.work import Work

_ENTRIES, _WIDTH = 2**16, 64  # a block is about as large as these solve exactly
_SECONDS_PER_TABLE = 2e-4  # to condition and order it

States = dict[int, int]


class MostProbable:
    """Sets decisions and summed variables alike, and improves one connected block at a time."""

    def __init__(self, model: Model, sizes: Sequence[int], decisions: int) -> None:
        self._model, self._sizes, self._decisions = model, sizes, decisions
        self._variables = [*range(decisions), *model.chance]
        self._near: defaultdict[int, set[int]] = defaultdict(set)
        for scope, _ in model.tables:
            for v in scope:
                self._near[v].update(scope)
        self._rng, self._size = Random(0), len(self._variables) / 2
        self._states: States = {}

    def plans(self, rows: Sequence[Inequality], blocks: int) -> Work[list[Decision]]:
        """Improve the last assignment that kept these rows, until so many blocks in a row fail."""
        states, failed = self._states, 0
        if not states or any(self._rest(row, states, set()).limit < 0 for row in rows):
            states = yield from self._solved(set(self._variables), {}, rows)
        while states and failed < blocks:
            changed = states | (yield from self._solved(self._block(), states, rows))
            rise = self._gain(changed) - self._gain(states)
            states, failed = changed if rise >= 0 else states, 0 if rise > 1e-6 else failed + 1
        self._states = states or self._states
        return [bytes(states[v] for v in range(self._decisions))] if states else []

    def _gain(self, states: States) -> float:
        return math.fsum(logs[tuple(states[v] for v in s)] for s, logs in self._model.tables)

    def _block(self) -> set[int]:
        block: set[int] = set()
        border: list[int] = []
        while len(block) < min(self._size, len(self._variables)):
            v = (
                border.pop(self._rng.randrange(len(border)))
                if border
                else self._rng.choice(self._variables)
            )
            if v not in block:
                block.add(v)
                border += self._near[v] - block
        return block

    def _rest(self, row: Inequality, states: States, block: set[int]) -> Inequality:
        spent = sum(c for v, c in enumerate(row.coefficients) if v not in block and states[v])
        inner = tuple(c if v in block else 0 for v, c in enumerate(row.coefficients))
        return Inequality(inner, row.limit - spent)

    def _solved(self, block: set[int], states: States, rows: Sequence[Inequality]) -> Work[States]:
        """Return the best states that a beam finds for a block, given the others."""
        tables = [
            Table(inner, logs[tuple(slice(None) if v in block else states[v] for v in scope)])
            for scope, logs in self._model.tables
            if (inner := tuple(v for v in scope if v in block))
        ]
        scopes = [scope for scope, _ in tables]
        chosen = depth_first(scopes, any_order(scopes, self._sizes, [sorted(block)], 0))
        heuristic = mini_buckets(tables, self._sizes, chosen, _ENTRIES)
        yield heuristic.entries / ENTRIES_PER_SECOND + len(tables) * _SECONDS_PER_TABLE
        if states:
            self._size = min(self._size * (1.1 if heuristic.exact else 0.95), len(self._variables))
        guide = Guide(heuristic, 1 - sum(float(logs.min()) for _, logs in tables))
        rows = [self._rest(row, states, block) for row in rows]
        leaves = yield from Beam(chosen[::-1], self._sizes, [guide], rows, merge=True).sweep(_WIDTH)
        return {v: int(leaves.states[0, v]) for v in block} if len(leaves.states) else {}
