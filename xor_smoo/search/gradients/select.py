"""Choosing how a count's gradient is found."""

import numpy as np

from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.objectives import Count
from xor_smoo.runtime.context import Context
from xor_smoo.search.gradients.protocol import Gradient
from xor_smoo.structure import structure_of

_QUICK_SECONDS = 5e-4  # nominal, of an exact score; above it, sampled gradients lead further


def gradients_of(context: Context) -> dict[int, Gradient]:
    """Return the gradient of each count that is a diagram, a network or a circuit."""
    counts, seed = context.problem.all_counts, context.common.seed
    found = {i: gradient_for(count, context.counters[i], seed) for i, count in counts.items()}
    return {i: gradient for i, gradient in found.items() if gradient is not None}


def gradient_for(count: Count, counter: Scorer, seed: int = 0) -> Gradient | None:
    structure = structure_of(count)
    if counter.diagram is not None:
        from xor_smoo.search.gradients.diagram import DiagramGradient

        return DiagramGradient(counter.diagram)
    if counter.frontier is not None and counter.frontier.seconds_per_plan <= _QUICK_SECONDS:
        from xor_smoo.search.gradients.frontier import FrontierGradient

        return FrontierGradient(counter.frontier)
    if structure.reachability is not None:
        from xor_smoo.search.gradients.network import NetworkGradient

        return NetworkGradient(structure.reachability, structure.risk)
    if structure.risk.kind == "mean" and structure.rules and structure.distribution:
        from xor_smoo.search.gradients.circuit import CircuitGradient

        rng = np.random.default_rng(seed)
        return CircuitGradient(structure.rules, structure.distribution, rng)
    return None
