"""Choosing how a count's gradient is found."""

import numpy as np

from xor_smoo.runtime.context import Context
from xor_smoo.search.slopes.protocol import Slopes
from xor_smoo.structure import structure_of


def slopes_of(context: Context) -> dict[int, Slopes]:
    """Return the gradient of each count that is a diagram, a network or a circuit."""
    found = {i: _slopes(context, i) for i in context.problem.counts}
    return {i: slopes for i, slopes in found.items() if slopes is not None}


def _slopes(context: Context, index: int) -> Slopes | None:
    structure, counter = structure_of(context.problem.counts[index]), context.counters[index]
    if counter.diagram is not None:
        from xor_smoo.search.slopes.diagram import DiagramSlopes

        return DiagramSlopes(counter.diagram)
    if structure.reachability is not None:
        from xor_smoo.search.slopes.network import NetworkSlopes

        return NetworkSlopes(structure.reachability, structure.risk)
    if structure.risk.kind == "mean" and structure.rules and structure.uncertainty:
        from xor_smoo.search.slopes.circuit import CircuitSlopes

        rng = np.random.default_rng(context.common.seed)
        return CircuitSlopes(structure.rules, structure.uncertainty, rng)
    return None
