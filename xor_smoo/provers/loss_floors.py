"""The budgets at which a prover bounds a loss from below, and the boxes that such bounds refute."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.geometry import Box
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value
from xor_smoo.provers.bounding_means import bounding_means
from xor_smoo.provers.protocol import box_demands, costs_of
from xor_smoo.runtime.context import Context
from xor_smoo.structure import structure_of
from xor_smoo.structure.reachability import Reachability

_BUDGET_STEP, _COARSE_STEP = 1.025, 1.25  # with two objectives, and with more
_VAST = 1e300  # stands for the loss at a budget that no plan meets


class Resource(NamedTuple):
    """A cost's objective or None for a row, each decision's use of it, and the budgets to bound."""

    objective: int | None
    uses: list[Value]
    caps: list[Value]


def why_no_random_network(problem: Problem) -> str | None:
    graphs = [structure_of(c).reachability for c in problem.all_counts.values() if c.origin]
    if not any(graph is not None and not graph.deterministic for graph in graphs):
        return "no count is a network whose assets fail at random"
    return None


def bounding_networks(context: Context) -> dict[int, Reachability]:
    """Return for each minimised count that has one a network whose mean loss is no larger."""
    means = context.cached(bounding_means).items()
    graphs = {i: structure_of(mean).reachability for i, mean in means if mean.sense == "min"}
    return {i: graph for i, graph in graphs.items() if graph is not None}


def resources_of(problem: Problem) -> Iterator[Resource]:
    """Yield each cost with budgets on a log scale.

    Without one, the longest row that is a budget takes its place, or else the number of decisions.
    """
    ratio = _BUDGET_STEP if len(problem.objectives) <= 2 else _COARSE_STEP
    for index, cost in costs_of(problem).items():
        total, least = sum(cost.coefficients), min(filter(None, cost.coefficients))
        steps = np.arange(np.log(float(least / total)), 0, np.log(ratio))
        caps = {
            Fraction(share) * total // cost.step * cost.step for share in np.exp(steps).tolist()
        }
        yield Resource(index, list(cost.coefficients), sorted({0, least - cost.step, *caps, total}))
    if costs_of(problem):
        return
    size = len(problem.decisions)
    sides = (side for row in problem.rows for side in row.sides() if 0 <= side.limit < _VAST)
    budgets = (side for side in sides if all(0 < c < _VAST for _, c in side.terms))
    longest = max(budgets, key=lambda side: len(side.terms), default=None)
    if longest is not None and 2 * len(longest.terms) > size:
        yield Resource(None, list(longest.dense(size)), [longest.limit])
    else:
        yield Resource(None, [1] * size, [size])


class LossFloors:
    """What one prover has proved of one count, at each of a resource's `budgets`.

    `limit` is the loss that a chance constraint allows, if the count is one's.
    """

    def __init__(self, problem: Problem, index: int, resource: Resource) -> None:
        self._problem, self.index, self.resource = problem, index, resource
        self.budgets = np.array(resource.caps, np.float64)
        least = box_demands(problem, (None,) * len(problem.objectives)).get(index)
        self.limit = None if least is None else -least
        self._proved = np.zeros(len(self.budgets))

    def raised_to(self, bounds: NDArray[np.float64], least_gain: float) -> list[Box]:
        """Return a box for each bound that is higher than the last by the factor `least_gain`."""
        problem, (objective, _, caps) = self._problem, self.resource
        bounds, boxes = np.minimum(bounds, _VAST), list[Box]()
        if self.limit is not None:  # a budget either rules a chance constraint out or says nothing
            bounds = _VAST * np.array([bound > self.limit for bound in bounds.tolist()])
        for k in np.flatnonzero(bounds > self._proved * least_gain).tolist():
            box: dict[int | None, Value] = {self.index: -float(bounds[k])}
            if objective is not None:
                box[objective] = -caps[k] - problem.linears[objective].step
            boxes.append(tuple(map(box.get, range(len(problem.objectives)))))
            self._proved[k] = bounds[k]
        return boxes
