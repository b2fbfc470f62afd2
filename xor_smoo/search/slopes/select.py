"""Choosing how a count's gradient is found."""

import numpy as np

from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.objectives import Count
from xor_smoo.runtime.context import Context
from xor_smoo.search.slopes.protocol import Slopes
from xor_smoo.structure import structure_of


def slopes_of(context: Context) -> dict[int, Slopes]:
    """Return the gradient of each count that is a diagram, a network or a circuit."""
    counts, seed = context.problem.counts, context.common.seed
    found = {i: slopes_for(count, context.counters[i], seed) for i, count in counts.items()}
    return {i: slopes for i, slopes in found.items() if slopes is not None}


def slopes_for(count: Count, counter: Scorer, seed: int = 0) -> Slopes | None:
    structure = structure_of(count)
    if counter.diagram is not None:
        from xor_smoo.search.slopes.diagram import DiagramSlopes

        return DiagramSlopes(counter.diagram)
    if structure.reachability is not None:
        from xor_smoo.search.slopes.network import NetworkSlopes

        return NetworkSlopes(structure.reachability, structure.risk)
    if structure.risk.kind == "mean" and structure.rules and structure.uncertainty:
        from xor_smoo.search.slopes.circuit import CircuitSlopes

        rng = np.random.default_rng(seed)
        return CircuitSlopes(structure.rules, structure.uncertainty, rng)
    return None
