"""A circuit's components: the parts that work independently, each under at most one decision.

A link, its failure and its second chance are one component. In a fault tree these are the modules.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.rules import Rules

_MOST_INPUTS = 6  # of a component, whose states are enumerated


@dataclass(frozen=True)
class Components:
    """Component k derives `atoms[k]` with probability `chances[k, x]`.

    Here x is the value of `decisions[k]`, which is -1 if no decision sways it.

    Attributes
    ----------
    opposites
        For each component, an atom that is derived exactly when its own is not, or else -1.
    inner
        The atoms whose rules are all within some component.
    dependent
        The inputs that are in no component, as their events depend on one another.
    """

    atoms: NDArray[np.int64]
    opposites: NDArray[np.int64]
    decisions: NDArray[np.int64]
    chances: NDArray[np.float64]
    inner: frozenset[int]
    dependent: tuple[int, ...]

    def under(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return each component's probability, where decisions are taken with these chances."""
        off, on = self.chances.T
        mixed: NDArray[np.float64] = off + np.append(shares, 0)[self.decisions] * (on - off)
        return mixed


def components_of(rules: Rules, distribution: Distribution) -> Components:
    """Find the components. Where no larger one forms, each input is one by itself."""
    events = {rules.decisions + row: pair for row, pair in _independent(distribution).items()}
    supports = _small_supports(rules, events)
    uses: defaultdict[int, set[tuple[int, int]]] = defaultdict(set)  # by the bodies of large atoms
    for atom, bodies in enumerate(rules.bodies):
        for k, body in enumerate(bodies if atom not in supports else ()):
            for part in body:
                uses[part].add((atom, k))
    for k, (atom, _) in enumerate(rules.terms):
        uses[atom].add((-1, k))
    rows: list[tuple[int, int, int, float, float]] = []
    inner: set[int] = set()
    for atoms, inputs in _overlapping({a: supports[a] for a in sorted(uses) if a in supports}):
        decisions = [k for k in inputs if k < rules.decisions]
        together = all(uses[atom] == uses[atoms[0]] for atom in atoms)
        if together and len(decisions) <= 1 and len(inputs) <= _MOST_INPUTS:
            # Only their conjunction matters, so the first stands for it and the others are true.
            chances = _chances(rules, atoms, inputs, events)
            rows.append((atoms[0], -1, max(decisions, default=-1), *chances))
            rows += ((atom, -1, -1, 1, 1) for atom in atoms[1:])
            inner.update(atoms)
        else:
            for k in inputs:
                atom = 2 * k + (2 * k + 1 in rules.used)
                chances = _chances(rules, [atom], [k], events)
                opposite = atom ^ 1 if atom ^ 1 in rules.used else -1
                rows.append((atom, opposite, k if k < rules.decisions else -1, *chances))
    table = np.array(rows, np.float64).reshape(-1, 5)
    given = {atom // 2 for atom in rules.used if atom < 2 * rules.inputs and atom not in supports}
    first, second, third = table[:, :3].T.astype(np.int64)
    return Components(first, second, third, table[:, 3:], frozenset(inner), tuple(sorted(given)))


def _small_supports(rules: Rules, events: Mapping[int, object]) -> dict[int, frozenset[int]]:
    """Return the inputs below each atom that has only a few, with at most one decision."""
    inputs = (*range(rules.decisions), *events)
    supports = {2 * k + bit: frozenset([k]) for k in inputs for bit in (0, 1)}
    for atom in (stratum.start for stratum in rules.strata if len(stratum) == 1):
        parts = [part for body in rules.bodies[atom] for part in body]
        if parts and all(part in supports for part in parts):
            below = frozenset[int]().union(*(supports[part] for part in parts))
            if len(below) <= _MOST_INPUTS and sum(k < rules.decisions for k in below) <= 1:
                supports[atom] = below
    return supports


def _overlapping(supports: Mapping[int, frozenset[int]]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield each group of atoms that shared inputs connect, with those inputs in rising order."""
    above: defaultdict[int, list[int]] = defaultdict(list)
    for atom, inputs in supports.items():
        for k in inputs:
            above[k].append(atom)
    seen: set[int] = set()
    for start in (atom for atom in supports if atom not in seen):
        group = [start]
        seen.add(start)
        for atom in group:  # which grows meanwhile
            new = {other for k in supports[atom] for other in above.pop(k, ())} - seen
            seen |= new
            group += sorted(new)
        yield group, sorted({k for atom in group for k in supports[atom]})


def _chances(
    rules: Rules, atoms: list[int], inputs: list[int], events: Mapping[int, tuple[float, float]]
) -> tuple[float, float]:
    """Return the chance that all `atoms` are derived, without their decision and with it."""
    states = np.arange(2 ** len(inputs))

    def derived(atom: int) -> NDArray[np.bool_]:
        if atom < 2 * rules.inputs:
            given: NDArray[np.bool_] = states >> inputs.index(atom // 2) & 1 == atom % 2
            return given
        ways = (
            reduce(np.logical_and, map(derived, body), states >= 0) for body in rules.bodies[atom]
        )
        return reduce(np.logical_or, ways)

    weights = np.tile(reduce(np.logical_and, map(derived, atoms)), (2, 1)).astype(np.float64)
    for place, k in enumerate(inputs):
        weights *= np.array([events[k]] * 2 if k in events else np.eye(2))[:, states >> place & 1]
    without, with_it = np.minimum(weights.sum(axis=1), 1).tolist()
    return without, with_it


def _independent(distribution: Distribution) -> dict[int, tuple[float, float]]:
    """Return, by row, Pr(false) and Pr(true) of each event that has no parent and no child."""
    parents = {parent for step in distribution.conditionals for parent in step.parents}
    return {
        distribution.rows[step.variable]: (float(step.chances[0, 0]), float(step.chances[0, 1]))
        for step in distribution.conditionals
        if not step.parents and step.variable not in parents
    }
