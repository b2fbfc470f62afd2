"""A count's minimal cut sets: the least sets of components whose failure fails the whole."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from xor_smoo.structure.components import Components, components_of
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.rules import Rules

_MOST_SETS = 50_000  # before the ones that hold another are dropped
_MOST_OVERLAPS = 60  # of a cut set with the others, on average


@dataclass(frozen=True)
class CutSets:
    """Each of `sets` lists places among the `components`, whose atoms here mean failure."""

    components: Components
    sets: list[frozenset[int]]


def sparse_cut_sets(rules: Rules, distribution: Distribution, *, maximise: bool) -> CutSets | None:
    """Return the cut sets if they are few and each meets few others, as in a covering problem.

    The whole fails if its one term does not hold, or for a minimised count if it does.
    """
    if rules.cyclic or len(rules.terms) != 1:
        return None
    if rules.positive == maximise:
        rules = rules.dual()
    components = components_of(rules, distribution)
    if components.dependent or (components.opposites >= 0).any():
        return None
    leaves = {atom: place for place, atom in enumerate(components.atoms.tolist())}
    sizes = dict.fromkeys(leaves, 1)
    for atom in range(2 * rules.inputs, len(rules.bodies)):
        bodies = rules.bodies[atom]
        if atom not in leaves and all(part in sizes for body in bodies for part in body):
            sizes[atom] = sum(math.prod(sizes[part] for part in body) for body in bodies)
            if sizes[atom] > _MOST_SETS:
                return None
    if sum(sizes.values()) > 10 * _MOST_SETS:
        return None
    sets = {atom: [frozenset([place])] for atom, place in leaves.items()}
    for atom in (atom for atom in sizes if atom not in leaves):
        choices = (
            choice for body in rules.bodies[atom] for choice in product(*(sets[p] for p in body))
        )
        sets[atom] = [frozenset[int]().union(*choice) for choice in choices]
    minimal = _minimal(sets[rules.terms[0][0]])
    return CutSets(components, minimal) if minimal and minimal[0] else None


def _minimal(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """Drop each set that holds another. Return none at all once they prove to overlap too much."""
    kept: list[frozenset[int]] = []
    holders: defaultdict[int, list[frozenset[int]]] = defaultdict(list)
    ordered, overlaps = sorted(dict.fromkeys(sets), key=len), 0
    for members in ordered:
        rivals = {other for member in members for other in holders[member]}
        if (overlaps := overlaps + 2 * len(rivals)) > _MOST_OVERLAPS * len(ordered):
            return []
        if not any(other <= members for other in rivals):
            kept.append(members)
            for member in members:
                holders[member].append(members)
    return kept
