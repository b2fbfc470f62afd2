"""Means that bound the counts which the provers of means cannot take as they are.

A CVaR at level a is the largest mean under any reweighting that raises no scenario's weight by
more than the factor 1 / (1 - a). So each such reweighting gives a lower bound for every plan, and
it is tight for the plans whose worst scenarios it favours.

A network with a limit on trips loses no more if its lengths are rounded down.
"""

from dataclasses import replace

import numpy as np

from xor_smoo.model.objectives import Count
from xor_smoo.model.origin import deferred
from xor_smoo.runtime.context import Context
from xor_smoo.structure import structure_of
from xor_smoo.structure.reachability import Reachability, ScenarioTable
from xor_smoo.structure.trips import with_coarser_lengths

_MOST_RULES = 50_000  # for a limit on trips; with more, cores take too long to find
_DRAWS = 2**14  # in all, to rank the scenarios of a table by their loss
_SHRINK = 1 - 1e-9  # of the new weights, against their round-off


def bounding_means(context: Context) -> dict[int, Count]:
    """Return for each count that has one a mean that no plan's gain in the count exceeds."""
    means = {index: _bounding_mean(count) for index, count in context.problem.all_counts.items()}
    return {index: mean for index, mean in means.items() if mean is not None}


def _bounding_mean(count: Count) -> Count | None:
    structure = structure_of(count)
    is_tail = structure.risk.kind == "cvar" and count.sense == "min"
    if structure.opaque or not (is_tail or structure.risk.kind == "mean"):
        return None
    if (stated := structure.reachability) is None or count.sense == "max":
        return structure.tidied
    graph = _towards_the_tail(stated, structure.risk.level) if is_tail else stated
    graph = with_coarser_lengths(graph, _MOST_RULES)
    if graph is stated:
        return structure.tidied
    formula, factors, rewards = deferred(graph)
    return Count(count.name, formula, factors, sense="min", rewards=rewards)


def _towards_the_tail(graph: Reachability, level: float) -> Reachability:
    """Keep the scenarios of a table that are worst with nothing done, or with everything."""
    from xor_smoo.counting.graph.outages import Outages
    from xor_smoo.counting.outcomes.measures import tail_weights

    if (table := graph.table) is None:
        return graph
    outages, size = Outages(graph), len(table.weights)
    repeats = 1 if graph.deterministic else max(_DRAWS // size, 1)
    drawn = np.repeat(np.arange(size), repeats)
    sample = graph.draw_given(np.pad(drawn, (0, -len(drawn) % 1024)), np.random.default_rng(0))
    losses = outages.outcomes(sample, [bytes([bit]) * graph.decisions for bit in (0, 1)])
    means = losses[:, : len(drawn)].reshape(2, size, repeats).mean(axis=2)
    weights = np.mean([tail_weights(row, table.weights, 1 - level) for row in means], axis=0)
    lengths, kept = np.diff(table.first_entry), weights > 0
    entries, first_entry = np.repeat(kept, lengths), np.cumsum([0, *lengths[kept]])
    parts = first_entry, table.states[entries], table.failure[entries]
    return replace(graph, table=ScenarioTable(_SHRINK * weights[kept], *parts))
