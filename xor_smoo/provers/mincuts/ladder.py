"""The budgets that have a stream of cuts, which of them to sample next, and what they prove."""

import math
from itertools import product

import numpy as np

from xor_smoo.frontier.geometry import Box
from xor_smoo.provers.loss_floors import LossFloors, bounding_networks, resources_of
from xor_smoo.provers.mincuts.averaging import BLOCK, Relaxation, Stream
from xor_smoo.runtime.context import Context
from xor_smoo.structure.reachability import Floats
from xor_smoo.work import Work

_RUNG = 1.25  # the ratio of neighbouring budgets
_FIRST_SAMPLE, _GROWTH = 12 * BLOCK, 1.3  # of a stream, and from one bound to the next
_FOCUS = 10  # the power of its gap to which a budget's share of the scenarios is proportional
_HOPELESS = 0.01  # of the priority of a stream that is not likely to prove anything new
_LEAST_GAIN = 1.003  # of a bound, to be worth a box
_SECONDS_PER_ARC = 5e-9  # nominal, in one scenario


class Ladder:
    """The streams of one count along one resource. Two neighbours' cuts are also added up."""

    def __init__(self, floors: LossFloors, relaxation: Relaxation, rungs: Floats) -> None:
        self._floors, self._relaxation, self._rungs = floors, relaxation, rungs
        self._streams: dict[int, Stream] = {}
        self._proved, self._gaps = np.zeros((2, len(rungs)))

    def look_at(self, corners: Floats, gaps: Floats) -> None:
        """Note what all provers have left: the corners' values, and log2 of their factors."""
        floors, objective = self._floors, self._floors.resource.objective
        costs = np.zeros(len(corners)) if objective is None else corners[:, objective]
        between = np.sqrt(self._rungs[:-1] * self._rungs[1:])
        self._gaps[:] = 0
        np.maximum.at(self._gaps, np.searchsorted(between, costs), np.minimum(gaps, 1))
        self._gaps /= min(gaps.max(), 1)
        if floors.limit is None:
            losses = np.where(costs <= self._rungs[:, None], corners[:, floors.index], np.inf)
            self._proved = losses.min(axis=1)
        else:
            self._proved[:] = floors.limit

    @property
    def priorities(self) -> Floats:
        """Rate each budget from 0 to 1: high if its gap is the widest and its scenarios are few.

        A stream's distance from its ceiling falls as the root of their number. It is hopeless if
        it would prove nothing new even with as many more as all streams have had.
        """
        priorities: Floats = self._gaps**_FOCUS
        affordable = sum(stream.scenarios for stream in self._streams.values())
        for rung, stream in self._streams.items():
            priorities[rung] *= _FIRST_SAMPLE / (stream.scenarios + _FIRST_SAMPLE)
            if stream.scenarios >= _FIRST_SAMPLE:
                own = self._relaxation.least_loss(stream.cuts, self._rungs[[rung]])[0]
                left = math.sqrt(stream.scenarios / (2 * stream.scenarios + affordable))
                if stream.ceiling - left * (stream.ceiling - own) < self._proved[rung]:
                    priorities[rung] *= _HOPELESS
        return priorities

    def advance(self, rung: int, rng: np.random.Generator) -> Work[None]:
        """Let the stream of one budget grow."""
        streams = self._streams
        if rung not in streams:
            near = min(streams, key=lambda other: abs(other - rung), default=-1)
            streams[rung] = Stream(self._relaxation, self._rungs[rung], streams.get(near))
        stream = streams[rung]
        goal = max(_GROWTH * stream.scenarios, _FIRST_SAMPLE)
        while stream.scenarios < goal:
            stream.advance(rng)
            yield BLOCK * len(self._relaxation.digraph.tails) * _SECONDS_PER_ARC

    def new_boxes(self) -> list[Box]:
        sums = [stream.cuts for stream in self._streams.values()]
        pairs = ((stream, self._streams.get(k + 1)) for k, stream in self._streams.items())
        sums += [lower.cuts + upper.cuts for lower, upper in pairs if upper]
        bounds = np.zeros(len(budgets := self._floors.budgets))
        for cuts in sums:
            bounds = np.maximum(bounds, self._relaxation.least_loss(cuts, budgets))
        return self._floors.raised_to(bounds, _LEAST_GAIN)


def ladders_of(context: Context, risk: float) -> list[Ladder]:
    """Return a ladder for each network and resource. All that they prove holds but for `risk`."""
    problem, ladders = context.problem, list[Ladder]()
    pairs = list(product(bounding_networks(context).items(), resources_of(problem)))
    fixed = np.array([problem.fixed.get(i, np.nan) for i in range(len(problem.decisions))], float)
    for (index, graph), resource in pairs:
        floors, costs = LossFloors(problem, index, resource), np.array(resource.uses, np.float64)
        budgets = floors.budgets[floors.budgets > 0]
        rungs = budgets[np.unique(np.log(budgets) // math.log(_RUNG), return_index=True)[1]]
        # Each stream, and each pair of neighbours, makes a claim about each budget's best plan.
        claims = len(pairs) * 2 * max(len(rungs), 1) * len(floors.budgets)
        options = graph.option_decisions
        relaxation = Relaxation(graph, costs[options], fixed[options], math.log(claims / risk))
        rungs = rungs[rungs > relaxation.spent]
        if len(rungs) and len(relaxation.costs):
            ladders.append(Ladder(floors, relaxation, rungs))
    return ladders
