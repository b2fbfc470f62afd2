"""Choosing how a count's gradient is found."""

from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.objectives import Count
from xor_smoo.search.fractional.slopes.protocol import Slopes
from xor_smoo.structure import structure_of


def slopes_for(count: Count, counter: Scorer) -> Slopes | None:
    """Return the gradient from a diagram, a network or a circuit, if the count has one of those."""
    structure = structure_of(count)
    if counter.diagram is not None:
        from xor_smoo.search.fractional.slopes.diagram import DiagramSlopes

        return DiagramSlopes(counter.diagram)
    if structure.reachability is not None:
        from xor_smoo.search.fractional.slopes.network import NetworkSlopes

        return NetworkSlopes(structure.reachability, structure.risk)
    return None
