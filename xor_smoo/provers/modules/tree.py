"""Depth-first branch and bound over a system's modules, from the top down.

The bound lets each node of the diagram spend what is left of the two tightest rows in its own way,
as if the designs below were chosen after the outcomes above are known. One dynamic program tables
it for all nodes and remainders. Values have the sign of gains, so that more is better.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.provers.modules.reduction import Integers, System
from xor_smoo.work import Work

Floats = NDArray[np.float64]

_MOST_CELLS = 2**14  # remainders that the table tells apart
_MOST_ENTRIES, _MOST_UPDATES = 8_000_000, 400_000_000  # of the table, and to fill it
_STEPS_AT_ONCE = 2_000_000
_SECONDS_PER_STEP = 2e-9  # nominal, for one node of the diagram under one design


class Tables(NamedTuple):
    """Module k has the designs from `first_design[k]`, and above it the nodes from `first_node[k]`.

    Attributes
    ----------
    excess, slack
        What a design takes of each row beyond its module's least, and what there is to take.
    shifts
        The bits that the remainders of rows 0 and 1 lose, to give their places in `ceilings`.
    ceilings
        By those two places and then by node, a value that no designs below can beat.
    """

    first_node: Integers
    children: Integers
    first_design: Integers
    chances: Floats
    excess: Integers
    slack: Integers
    shifts: Integers
    ceilings: Floats


class _Path(NamedTuple):
    """At each depth, the next design to try and the rows' remainders.

    `reach` is each node's probability, and `inflow[b]` what it would be if the module above had
    the outcome b. `best` holds the designs of the best leaf.
    """

    cursors: Integers
    remainders: Integers
    reach: Floats
    inflow: Floats
    best: Integers


def tabled(system: System, *, maximise: bool) -> Work[Tables]:
    modules = system.modules
    widths = np.array([module.children.shape[1] for module in modules] + [2])
    designs = np.array([len(module.usage) for module in modules])
    first_node, first_design = (np.cumsum([0, *sizes]) for sizes in (widths, designs))
    excess, slack = _tightest_first(system)
    cells = min(_MOST_ENTRIES // first_node[-1], _MOST_UPDATES // (widths[:-1] @ designs))
    shifts = _shifts(slack[:2], min(cells, _MOST_CELLS))
    ceilings = np.full((*(slack[:2] >> shifts) + 1, first_node[-1]), 0.0 if maximise else -1.0)
    ceilings[:, :, -2:] = 0, (1 if maximise else -1)
    children = np.hstack([m.children + first_node[k + 1] for k, m in enumerate(modules)])
    chances = np.vstack([module.chances for module in modules])
    tables = Tables(first_node, children, first_design, chances, excess, slack, shifts, ceilings)
    for depth in reversed(range(len(modules))):
        _fill(tables, depth)
        yield _SECONDS_PER_STEP * float(ceilings[..., 0].size * widths[depth] * designs[depth])
    return tables


def _tightest_first(system: System) -> tuple[Integers, Integers]:
    """Return `excess` and `slack`. Two rows that nothing takes of come last, so that two exist."""
    least = [module.usage.min(axis=0) for module in system.modules]
    excess = [module.usage - own for module, own in zip(system.modules, least, strict=True)]
    slack = system.limits - np.sum(least, axis=0)
    order = np.argsort((slack + 1) / np.sum([own.max(axis=0) + 1e-9 for own in excess], axis=0))
    padded = np.pad(np.vstack(excess)[:, order], ((0, 0), (0, 2)))
    return np.ascontiguousarray(padded), np.pad(slack[order], (0, 2))


def _shifts(slack: Integers, cells: int) -> Integers:
    shifts = np.zeros(2, np.int64)
    while np.prod((slack >> shifts) + 1.0) > max(cells, 1):
        shifts[np.argmax(slack >> shifts)] += 1
    return shifts


def root_ceiling(system: System, tables: Tables) -> float:
    return float(tables.ceilings[-1, -1, : len(system.reach)] @ system.reach)


class Tree:
    """One search for the best plan above `floor`, which its caller may raise at any time.

    Once `search` has ended, no plan beats `floor`. `plan` is the last that raised it.
    """

    def __init__(self, system: System, tables: Tables, floor: float) -> None:
        self._system, self._tables, self.floor = system, tables, floor
        depths, nodes = len(system.modules), tables.first_node[-1]
        self._path = _Path(
            tables.first_design.copy(),
            np.tile(tables.slack, (depths + 1, 1)),
            np.pad(system.reach, (0, nodes - len(system.reach))),
            np.zeros((2, nodes)),
            np.full(depths, -1),
        )

    def search(self) -> Work[None]:
        depth = 0
        while depth >= 0:
            depth, self.floor = _descend(
                self._tables, self._path, depth, self.floor, _STEPS_AT_ONCE
            )
            yield _SECONDS_PER_STEP * _STEPS_AT_ONCE

    @property
    def plan(self) -> bytes | None:
        if self._path.best[0] < 0:
            return None
        designs = zip(self._system.modules, self._path.best, strict=True)
        return bytes(np.any([module.plans[design] for module, design in designs], axis=0))


@kernel
def _fill(tables: Tables, depth: int) -> None:
    """Table the nodes above a module. Costs are rounded down, so whatever fits still does."""
    ceilings, children, shifts = tables.ceilings, tables.children, tables.shifts
    start, stop = tables.first_node[depth], tables.first_node[depth + 1]
    if_low, if_high = np.empty(stop - start), np.empty(stop - start)
    for i in range(ceilings.shape[0]):
        for j in range(ceilings.shape[1]):
            for k in range(stop - start):
                if_low[k] = ceilings[i, j, children[0, start + k]]
                if_high[k] = ceilings[i, j, children[1, start + k]]
            for design in range(tables.first_design[depth], tables.first_design[depth + 1]):
                u = i + (tables.excess[design, 0] >> shifts[0])
                v = j + (tables.excess[design, 1] >> shifts[1])
                if u < ceilings.shape[0] and v < ceilings.shape[1]:
                    low, high = tables.chances[design, 0], tables.chances[design, 1]
                    above = ceilings[u, v, start:stop]
                    for k in range(stop - start):
                        above[k] = max(above[k], low * if_low[k] + high * if_high[k])


@kernel
def _descend(
    tables: Tables, path: _Path, depth: int, floor: float, steps: int
) -> tuple[int, float]:
    """Go on for about so many steps. Return the depth, which is -1 at the end, and the floor."""
    first_node, children, first_design, chances, excess, _, shifts, ceilings = tables
    cursors, remainders, reach, inflow, best = path
    while depth >= 0 and steps > 0:
        design, start, stop = cursors[depth], first_node[depth + 1], first_node[depth + 2]
        if design == first_design[depth + 1]:
            depth -= 1
            continue
        if design == first_design[depth]:
            for outcome in range(2):
                for node in range(start, stop):
                    inflow[outcome, node] = 0
                for node in range(first_node[depth], start):
                    inflow[outcome, children[outcome, node]] += reach[node]
        cursors[depth], least = design + 1, 0
        for row in range(excess.shape[1]):
            remainders[depth + 1, row] = remainders[depth, row] - excess[design, row]
            least = min(least, remainders[depth + 1, row])
        steps -= excess.shape[1]
        if least < 0:
            continue
        i, j = remainders[depth + 1, 0] >> shifts[0], remainders[depth + 1, 1] >> shifts[1]
        low, high, ceiling = chances[design, 0], chances[design, 1], 0.0
        for node in range(start, stop):
            reach[node] = low * inflow[0, node] + high * inflow[1, node]
            ceiling += reach[node] * ceilings[i, j, node]
        steps -= stop - start
        if ceiling > floor and depth + 1 < len(best):
            depth += 1
            cursors[depth] = first_design[depth]
        elif ceiling > floor:
            floor = ceiling
            for k in range(len(best)):
                best[k] = cursors[k] - 1 - first_design[k]
    return depth, floor
