"""Cores of a count that Horn rules decide."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from xor_smoo.model.objectives import Sense
from xor_smoo.provers.benders.core_kernels import Cone, Inputs, lighter, shrink
from xor_smoo.provers.benders.protocol import Cores, Flags, Floats, Indices
from xor_smoo.structure.drawing import Words, packed
from xor_smoo.structure.rules import Rules

_SECONDS_PER_CALL, _SECONDS_PER_RULE, _SECONDS_PER_COPY = 5e-5, 2e-8, 1e-8
_KEPT_RULES = 5 * 10**6  # in cones; past that each is found again when it is needed
_TRUE = 0.98  # a core with a literal above this cuts next to nothing off


class RuleCores:
    """Concedes literals from the heaviest down, so that a core keeps only light ones.

    Both literals of a decision may be conceded at once. The rules are monotone, so a copy that
    fails even then fails under every decision that leaves its core false.
    """

    def __init__(self, rules: Rules, sense: Sense) -> None:
        if rules.positive != (sense == "max") and not rules.cyclic:
            rules = rules.dual()  # deriving is quicker than retracting
        self.work, self.terms = 0.0, len(rules.terms)
        self._wanted = rules.positive == (sense == "max")
        self._flip = int(not self._wanted)  # then a literal is conceded by taking its opposite away
        self._drawn: Sequence[Sequence[int]] | None = None
        self._cones: dict[int, Cone] = {}
        self._literals, self._given = 2 * rules.decisions, 2 * rules.inputs
        self._goals = [
            _conjuncts(rules, atom) if self._wanted else [atom] for atom, _ in rules.terms
        ]
        bodies = [body for ways in rules.bodies for body in ways]
        atoms, sizes = len(rules.bodies), np.array([len(body) for body in bodies], np.int64)
        self._heads = np.repeat(np.arange(atoms), [len(ways) for ways in rules.bodies])
        parts = np.array([part for body in bodies for part in body], np.int64)
        users, ones = np.repeat(np.arange(len(bodies)), sizes), np.ones(len(parts))
        uses = csr_array((ones, (parts, users)), shape=(atoms, len(bodies)))
        self._needs = csr_array((ones, (self._heads[users], parts)), shape=(atoms, atoms))
        arrays = self._heads, np.cumsum([0, *sizes]), parts, uses.indptr, uses.indices
        self._graph = tuple(array.astype(np.uint32) for array in arrays)

    def screen(self, term: int, bits: Words) -> tuple[Words, Words]:
        always, ever = np.zeros((2, bits.shape[1]), np.uint64)
        for failing, conceded in ((always, True), (ever, False)):
            inputs = self._inputs(term, np.full(self._literals, conceded), bits)
            for goal in self._goals[term]:
                everywhere = np.full_like(failing, 2**64 - 1)
                self._shrink(goal, inputs, np.zeros(0, np.int64), everywhere)
                failing |= everywhere
        return always, ever

    def find(self, term: int, bits: Words, values: Floats, lightest: Floats) -> Iterator[Cores]:
        conceded = values > _TRUE
        inputs = self._inputs(term, conceded, bits)
        for goal in self._goals[term]:
            atoms = self._cone(goal)[1]
            literals = atoms[atoms < self._literals] ^ self._flip
            literals = literals[~conceded[literals]]
            literals = literals[np.argsort(-values[literals], kind="stable")]
            failing = packed(lightest > 0)
            cores = self._shrink(goal, inputs, literals ^ self._flip, failing)
            self.work += len(lightest) * _SECONDS_PER_COPY
            yield Cores(*lighter(cores, failing, literals, values, lightest))

    def most_favourable(self) -> "RuleCores":
        goals = [[goal] for goal in self._goals[0]] if self.terms == 1 else self._goals
        return self._with(goals, [[]] * len(goals))

    def scopes(self) -> list[list[int]]:
        """Return the rows of the counted variables below each goal of the first term."""
        cones = (self._cone(goal)[1] for goal in self._goals[0])
        counted = (atoms[(self._literals <= atoms) & (atoms < self._given)] for atoms in cones)
        return [np.unique((atoms - self._literals) // 2).tolist() for atoms in counted]

    def focused(self, parts: Sequence[Sequence[int]]) -> "RuleCores":
        """Return a finder with the first term once for each part, whose rows are all that is drawn.

        Every other counted variable takes both values at once, which can only help.
        """
        above = defaultdict(list)
        for goal, scope in zip(self._goals[0], self.scopes(), strict=True):
            for row in scope:
                above[row].append(goal)
        return self._with(
            [sorted({g for row in part for g in above[row]}) for part in parts], parts
        )

    def _with(self, goals: list[list[int]], drawn: Sequence[Sequence[int]]) -> "RuleCores":
        finder = copy(self)
        finder.work, finder.terms, finder._goals, finder._drawn = 0.0, len(goals), goals, drawn
        return finder

    def _cone(self, goal: int) -> Cone:
        if goal not in self._cones:
            inside = np.zeros(self._needs.shape[0], np.bool_)
            inside[breadth_first_order(self._needs, goal, return_predecessors=False)] = True
            cone = goal, np.flatnonzero(inside), np.flatnonzero(inside[self._heads])
            if len(self._cones) * len(cone[2]) > _KEPT_RULES:
                return cone
            self._cones[goal] = cone
        return self._cones[goal]

    def _inputs(self, term: int, conceded: Flags, bits: Words) -> Inputs:
        given, rows = np.full(self._given, self._wanted), np.full(self._given // 2, -1)
        given[np.arange(self._literals) ^ self._flip] = conceded == self._wanted
        drawn = slice(None) if self._drawn is None else list(self._drawn[term])
        rows[self._literals // 2 :][drawn] = np.arange(len(bits))
        return given, rows, bits

    def _shrink(self, goal: int, inputs: Inputs, order: Indices, failing: Words) -> Words:
        cores, work = shrink(self._graph, self._cone(goal), inputs, order, self._wanted, failing)
        self.work += _SECONDS_PER_CALL + work * _SECONDS_PER_RULE
        return cores


def _conjuncts(rules: Rules, atom: int) -> list[int]:
    """Split a goal into atoms that must all be derived. Each has its own, smaller cores."""
    seen, waiting, goals = {atom}, [atom], []
    while waiting:
        atom = waiting.pop()
        ways = rules.bodies[atom]
        if len(ways) == 1 and ways[0] and max(ways[0]) < atom:
            waiting += (part for part in ways[0] if part not in seen)
            seen.update(ways[0])
        else:
            goals.append(atom)
    return goals
