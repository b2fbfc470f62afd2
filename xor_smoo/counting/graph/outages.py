"""A network as a source of outcomes: the demand that each plan loses in each scenario."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.graph.spreading import (
    Arcs,
    Batch,
    Floats,
    Layout,
    lost_demand,
    spread_within_limit,
)
from xor_smoo.jit.rows import WIDTH
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.reachability import Indices, Reachability, hops_from

_NO_NODES = np.zeros((0, 0), np.uint64)
_LEAST_OVERLAP = 0.75  # of a plan with a base, for it to start from that
_OPEN_RUNS = 4  # the latest bases, with which a plan is compared
_SECONDS_PER_ARC = 2e-9  # nominal, for one plan on 64 scenarios
_SECONDS_PER_ARRIVAL = 1e-7  # nominal, for one node and distance in the search for short paths


class Outages:
    """The `Outcomes` of a network."""

    grain = WIDTH

    def __init__(self, graph: Reachability) -> None:
        self.graph, self.layout = graph, layout_of(graph)
        self.weight, self.top, self.slack = graph.total_weight, graph.total_reward, 1e-12
        self.bytes_per_word = 8 * len(graph.failure)
        arcs = len(self.layout.leaving.links) + 64
        self.seconds_per_word = arcs * _SECONDS_PER_ARC
        if graph.limit < math.inf:
            self.seconds_per_word += self._arrivals() * _SECONDS_PER_ARRIVAL / WIDTH

    def _arrivals(self) -> int:
        """Count the distances at which nodes are reached in one block, with nothing hardened.

        Where lengths are whole numbers a node has a few, and otherwise it can have hundreds.
        """
        up = self.draw(np.random.default_rng(0), WIDTH)
        served, row = np.zeros((self.graph.nodes, WIDTH), np.uint64), np.zeros(WIDTH, np.uint64)
        return spread_within_limit(self.layout, up, served, row)

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        """Draw scenarios independently, and list those of one event together, which is quicker."""
        weights = self.graph.scenarios.weights
        counts = rng.multinomial(64 * words, weights / weights.sum())
        return self.graph.draw_given(np.repeat(np.arange(len(weights)), counts), rng)

    def listed(self) -> tuple[Words, Floats] | None:
        if not self.graph.deterministic:
            return None
        works, weights = self.graph.listed()
        return padded(works), np.pad(weights, (0, 64 * padded(works[:1]).shape[1] - len(weights)))

    def outcomes(self, sample: Words, plans: Sequence[Decision]) -> Floats:
        batch, places, _ = self._batch(plans)
        batch.rows[places] = np.arange(len(plans))
        losses = np.empty((len(plans), 64 * sample.shape[1]))
        lost_demand(self.layout, sample, batch, losses, _NO_NODES)
        return losses

    def sums(self, sample: Words, plans: Sequence[Decision], *, squares: bool) -> Floats:
        """No plan loses more than its base in any scenario, so the base's squares bound its own."""
        batch, places, bases = self._batch(plans)
        wanted = np.unique(bases) if squares else bases[:0]
        batch.rows[wanted] = np.arange(len(wanted))
        losses = np.empty((len(wanted), 64 * sample.shape[1]))
        totals = lost_demand(self.layout, sample, batch, losses, _NO_NODES)[places]
        bounds = np.einsum("ij,ij->i", losses, losses)[batch.rows[bases]] if squares else totals * 0
        return np.column_stack((totals, bounds))

    def cut_off(self, sample: Words, plan: Decision) -> Words:
        """Return, for each node, the scenarios in which a plan does not serve it."""
        unserved = np.zeros((self.graph.nodes, sample.shape[1]), np.uint64)
        lost_demand(self.layout, sample, self._batch([plan])[0], np.zeros((0, 0)), unserved)
        return unserved

    def _batch(self, plans: Sequence[Decision]) -> tuple[Batch, Indices, Indices]:
        """Put each run of similar plans after a base of what they share.

        Return the batch, the place of each plan in it, and that of its base.
        """
        taken = self.taken(plans)
        sizes, runs = taken.sum(axis=1), list[tuple[NDArray[np.uint8], list[int]]]()
        for plan in (
            np.argsort(sizes, kind="stable").tolist() if self.graph.limit == math.inf else ()
        ):
            shared = [base & taken[plan] for base, _ in runs[-_OPEN_RUNS:]]
            overlaps = [np.count_nonzero(each) for each in shared]
            if runs and max(overlaps) >= _LEAST_OVERLAP * sizes[plan]:
                best = int(np.argmax(overlaps)) - len(shared)
                runs[best] = shared[best], [*runs[best][1], plan]
            else:
                runs.append((taken[plan], [plan]))
        rows: list[Indices] = []
        places, bases = np.zeros(len(plans), np.int64), np.zeros(len(plans), np.int64)
        for base, members in runs or [(row, [plan]) for plan, row in enumerate(taken)]:
            bases[members] = places[members] = len(rows)
            rows.append(np.flatnonzero(base))
            if len(members) > 1:
                places[members] += np.arange(1, len(members) + 1)
                rows += (np.flatnonzero(taken[plan] > base) for plan in members)
        is_base = np.isin(np.arange(len(rows)), bases)
        added = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        return Batch(*added, is_base, np.full(len(rows), -1)), places, bases

    def taken(self, plans: Sequence[Decision]) -> NDArray[np.uint8]:
        """Return a row for each plan, which marks the options that it takes."""
        rows = np.frombuffer(b"".join(plans), np.uint8).reshape(len(plans), self.graph.decisions)
        return np.ascontiguousarray(rows[:, self.graph.option_decisions])


def padded(works: Words) -> Words:
    """Fill the scenarios up to whole blocks, with some in which everything works."""
    missing = -works.shape[1] % WIDTH
    return np.pad(works, ((0, 0), (0, missing)), constant_values=np.uint64(2**64 - 1))


def layout_of(graph: Reachability) -> Layout:
    first, ends, links = graph.arcs
    starts = np.repeat(np.arange(graph.nodes), np.diff(first))
    by_end = np.argsort(ends, kind="stable")
    entering = np.searchsorted(ends[by_end], np.arange(graph.nodes + 1)), starts[by_end]
    supplies = np.flatnonzero(graph.supplies)

    def small(array: Sequence[int] | NDArray[np.int64]) -> NDArray[np.uint32]:
        return np.array(array, np.uint32)

    return Layout(
        leaving=Arcs(*map(small, graph.arcs)),
        entering=Arcs(*map(small, (*entering, links[by_end]))),
        order=small(list(hops_from(supplies, first, ends))),
        supplies=small(supplies),
        at_risk=small(graph.at_risk),
        demands=graph.demands,
        lengths=graph.lengths,
        limit=float(graph.limit),
        first_option=small(graph.first_option),
        option_assets=small(graph.option_assets),
        tails=small(graph.tails),
        heads=small(graph.heads),
    )


def failure_under(graph: Reachability, figures: Floats, plan: Decision) -> Floats:
    """Return each asset's probability of failure under a plan, from those of the states.

    `figures` has the states along its last axis, and may have a row for each scenario.
    """
    taken = np.flatnonzero(np.frombuffer(plan, np.uint8)[graph.option_decisions])
    failure = figures[..., : graph.assets].copy()
    np.minimum.at(failure.T, graph.option_assets[taken], figures.T[graph.assets + taken])
    return failure


def listed_failures(graph: Reachability, failed: NDArray[np.int64]) -> Words:
    """Return scenarios in each of which one row of assets fails, and nothing else does.

    An entry of -1 stands for no asset. No option works, so every plan has the same outcome.
    """
    works = padded(np.full((graph.assets + 1, -(-len(failed) // 64)), 2**64 - 1, np.uint64))
    lanes = np.arange(len(failed))[:, None]
    np.bitwise_and.at(
        works, (failed, lanes // 64), ~(np.uint64(1) << (lanes % 64).astype(np.uint64))
    )
    return works[:-1]


def losses_of(layout: Layout, works: Words) -> Floats:
    """Return the loss in each scenario that says directly which assets work."""
    losses = np.zeros((1, 64 * works.shape[1]))
    none_taken = np.zeros(0, np.int64), np.zeros(2, np.int64)
    batch = Batch(*none_taken, np.ones(1, np.bool_), np.zeros(1, np.int64))
    lost_demand(layout, works, batch, losses, _NO_NODES)
    row: Floats = losses[0]
    return row
