"""Series-parallel reduction of a diagram, which leaves each module a short list of designs.

Two neighbouring levels are one *module* if the count depends on them only through their
conjunction, up to negations. A *design* sets a module's decisions. It is dominated if another makes
the module at least as useful, and takes no more of any row.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.bdd.graph import Graph
from xor_smoo.errors import TooLargeError
from xor_smoo.jit import kernel
from xor_smoo.work import Work

Integers = NDArray[np.int64]

_MOST_NODE_PAIRS = 20_000_000  # of all cuts together, each of which takes a byte
_MOST_PAIRINGS = 4, 32, 256, 4_000, 40_000  # of two modules' designs, in successive rounds
_MOST_ENTRIES = 4_000_000  # of those pairings times the rows
_SECONDS_PER_MODULE, _SECONDS_PER_PAIRING = 1e-4, 1e-6  # nominal


@dataclass(frozen=True)
class Module:
    """Node i of the cut above goes to node `children[b, i]` of the cut below, for an outcome b.

    Design d has the outcome b with probability `chances[d, b]`, takes `usage[d]` of the rows, and
    selects `plans[d]`. Where `implies[i, j]`, node i of the cut below is never worth more than j.
    """

    children: Integers
    implies: NDArray[np.bool_]
    chances: NDArray[np.float64]
    usage: Integers
    plans: NDArray[np.bool_]

    @property
    def higher_outcome(self) -> int | None:
        """The outcome that never gives a lower count than the other, if either is such."""
        sides = self.children
        return next((b for b in (0, 1) if self.implies[sides[1 - b], sides[b]].all()), None)

    def only(self, designs: Integers) -> "Module":
        kept = (self.chances[designs], self.usage[designs], self.plans[designs])
        return Module(self.children, self.implies, *kept)


@dataclass(frozen=True)
class System:
    """Modules from the top down. A plan picks a design of each, whose usage is at most `limits`.

    The first cut is reached with the probabilities `reach`. The last has the leaves 0 and 1.
    """

    reach: NDArray[np.float64]
    modules: list[Module]
    limits: Integers


def system_of(graph: Graph, matrix: Integers, limits: Integers) -> System:
    """Make a module of each level, and of each decision that has none, under `matrix @ x ≤ limits`.

    No decision may sway more than one level.
    """
    cuts, pairs = [np.union1d(graph.roots, (0, 1))], 0
    children: list[Integers] = []
    for start in graph.starts[-2::-1]:
        cut = cuts[-1]
        below = np.where(cut >= start, (graph.low[cut], graph.high[cut]), cut)
        cuts.append(np.union1d(below, (0, 1)))
        children.append(np.searchsorted(cuts[-1], below))
        if (pairs := pairs + len(cuts[-1]) ** 2) > _MOST_NODE_PAIRS:
            raise TooLargeError("its diagram is too wide")
    modules, implies = [], cuts[-1][:, None] <= cuts[-1]
    for decision, chances in zip(graph.decisions, graph.chances, strict=True):
        low, high = sides = children.pop()
        modules.append(Module(sides, implies, *_designs(decision, chances, matrix)))
        implies = implies[np.ix_(low, low)] & implies[np.ix_(high, high)]
    unmoved, either = np.tile(np.arange(len(cuts[0])), (2, 1)), np.array([[1.0, 0.0]] * 2)
    for decision in np.setdiff1d(range(matrix.shape[1]), graph.decisions):
        modules.append(Module(unmoved, implies, *_designs(decision, either, matrix)))
    reach = np.zeros(len(cuts[0]))
    np.add.at(reach, np.searchsorted(cuts[0], graph.roots), graph.shares)
    return System(reach, modules[::-1], limits)


def _designs(
    decision: int, chances: NDArray[np.float64], matrix: Integers
) -> tuple[NDArray[np.float64], Integers, NDArray[np.bool_]]:
    plans = np.zeros((1 + (decision >= 0), matrix.shape[1]), np.bool_)
    plans[1:, decision] = True
    return chances[: len(plans)], np.outer(plans.any(axis=1), matrix[:, decision]), plans


def reduced(system: System, *, maximise: bool) -> Work[System | None]:
    """Return a system with the same optimum and fewer modules, or None if no plan is feasible.

    Small modules are joined first, so that their designs are thinned before they multiply.
    """
    for most in _MOST_PAIRINGS:
        room, modules = _Room(system), list[Module]()
        for module in system.modules:
            while True:
                yield _SECONDS_PER_MODULE + _SECONDS_PER_PAIRING * len(module.usage)
                if not len((module := room.thinned(module, maximise)).usage):
                    return None
                joint = _joined(modules[-1], module, most) if modules else None
                if joint is None:
                    break
                modules.pop()
                module = joint
            modules.append(module)
        open_ = room.most > system.limits
        modules = [replace(module, usage=module.usage[:, open_]) for module in modules]
        system = System(system.reach, modules, system.limits[open_])
    return system


class _Room:
    """The least and the most that all modules together take of each row."""

    def __init__(self, system: System) -> None:
        self._limits = system.limits
        self.least = np.sum([module.usage.min(axis=0) for module in system.modules], axis=0)
        self.most = np.sum([module.usage.max(axis=0) for module in system.modules], axis=0)

    def thinned(self, module: Module, maximise: bool) -> Module:
        """Drop the designs that cannot fit, or are dominated.

        All usages that are sure to fit are equally good, so they are raised to the highest.
        """
        own_least, own_most = module.usage.min(axis=0), module.usage.max(axis=0)
        sure = np.minimum(self._limits - (self.most - own_most), own_most)
        fits = (module.usage <= self._limits - (self.least - own_least)).all(axis=1)
        module = replace(module, usage=np.maximum(module.usage, sure)).only(np.flatnonzero(fits))
        if not fits.any():
            return module
        if (outcome := module.higher_outcome) is not None:
            merit = module.chances[:, outcome] * (1 if maximise else -1)
            order = np.lexsort((module.usage.sum(axis=1), -merit))
            varying = np.ascontiguousarray(module.usage[order][:, own_least < own_most])
            module = module.only(order[_undominated(varying)])
        self.least += module.usage.min(axis=0) - own_least
        self.most += module.usage.max(axis=0) - own_most
        return module


def _joined(upper: Module, lower: Module, most: int) -> Module | None:
    """Return both as one module, if three of their four outcomes always lead to the same node."""
    pairings = len(upper.usage) * len(lower.usage)
    if pairings > most or pairings * upper.usage.shape[1] > _MOST_ENTRIES:
        return None
    for a, b in product((0, 1), repeat=2):
        common = lower.children[:, upper.children[1 - a]]
        if (common == lower.children[1 - b, upper.children[a]]).all():
            break
    else:
        return None
    i, j = np.divmod(np.arange(pairings), len(lower.usage))
    first, second = upper.chances[i], lower.chances[j]
    chances = (first[:, 1 - a] + first[:, a] * second[:, 1 - b], first[:, a] * second[:, b])
    joint = Module(
        np.stack((common[0], lower.children[b, upper.children[a]])),
        lower.implies,
        np.column_stack(chances),
        upper.usage[i] + lower.usage[j],
        upper.plans[i] | lower.plans[j],
    )
    return None if joint.higher_outcome is None else joint


@kernel
def _undominated(usage: Integers) -> Integers:
    """Return the designs for which no earlier one takes at most as much of every row."""
    kept, size = np.empty(len(usage), np.int64), 0
    for design in range(len(usage)):
        dominated = False
        for other in kept[:size][::-1]:
            dominated = True
            for row in range(usage.shape[1]):
                dominated &= usage[other, row] <= usage[design, row]
            if dominated:
                break
        if not dominated:
            kept[size] = design
            size += 1
    return kept[:size]
