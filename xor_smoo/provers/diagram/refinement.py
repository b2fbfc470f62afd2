"""Ever finer passes of the relaxed dynamic program, for one count along one axis."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import TypeVar

import numpy as np

from xor_smoo.counting.bdd.graph import count_bound
from xor_smoo.frontier.geometry import covers, log_factors, stretched
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value
from xor_smoo.provers.diagram.axes import Axis, refuted_boxes
from xor_smoo.provers.diagram.layers import Layer
from xor_smoo.provers.diagram.program import Staircase, staircase
from xor_smoo.provers.protocol import Attempt, box_demands
from xor_smoo.runtime.context import Context

Point = tuple[Value, Value]
Label = TypeVar("Label")

_FIRST_TOLERANCE, _LAST_TOLERANCE = 3e-3, 1e-14
_FIRST_ROOM, _LAST_ROOM = 500, 150_000  # states in a layer
_GUIDES = 14  # of each kind
_BLUR = (0.02, 0.2)  # how far guides are moved from whole plans, so that near ones matter too
_THINNING = 1 / 8  # of a pass's gap, given up so that it has fewer boxes
_GROWTH = 2.0  # of the states from one pass to the next, which the tolerance's stride aims at
_MOST_POWER = 4.0  # to which one stride is raised for the next, as growth is noisy at first
_CROWDED_STRIDE, _LEAST_STRIDE, _MOST_STRIDE = 2.0, 5.0, 1000.0  # that divide the tolerance
_PROGRESS = 0.9  # of the gap, which two passes must get below to keep its share of the time


class Refinement:
    """`gap` is log2 of the factor between the latest bound and the best plans known.

    `hints` are good plans from elsewhere, which its caller may set.
    """

    def __init__(self, context: Context, index: int, axis: Axis, scale: Fraction) -> None:
        self._context, self._index, self._axis, self._scale = context, index, axis, scale
        problem = context.problem
        self._count = problem.all_counts[index]
        self._demand = box_demands(problem, (None,) * len(problem.objectives)).get(index)
        self._plans: list[tuple[Point, Decision]] = []
        self.hints: Sequence[Decision] = ()
        self._offered: set[Decision] = set()
        self.gap, self._earlier_gap, self.stalled = math.inf, math.inf, False

    def passes(self, layers: Sequence[Layer], rng: np.random.Generator) -> Iterator[int | Attempt]:
        """Yield amounts of work, and now and then what a pass has proved and found."""
        costs, maximise = np.array(self._axis.costs, np.int64), self._count.sense == "max"
        tolerance, room, last = _FIRST_TOLERANCE, _FIRST_ROOM, list[Decision]()
        stride, states = _LEAST_STRIDE, 1
        while self.gap and room < _LAST_ROOM:
            self._learn(self.hints)
            # The last pass's plans show where its bound was loose, and the best where it matters.
            plans = _spread(last) + _spread([plan for _, plan in self._plans])
            guides = np.array([list(plan) for plan in plans], np.float64)
            if len(plans) < 3:
                guides = np.linspace(0, 1, _GUIDES)[:, None] * np.ones(len(costs))
            blur = math.exp(rng.uniform(math.log(_BLUR[0]), math.log(_BLUR[1])))
            stairs = yield from staircase(
                layers, costs, guides + blur * (1 - 2 * guides),
                budget=self._axis.budget, maximise=maximise, tolerance=tolerance, room=room,
            )  # fmt: skip
            self._learn(last := [plan.tobytes() for plan in stairs.plans])
            yield self._concluded(stairs)
            if tolerance == _LAST_TOLERANCE and not stairs.crowded:
                break
            stride = _CROWDED_STRIDE if stairs.crowded else _next(stride, stairs.states / states)
            tolerance, states = max(tolerance / stride, _LAST_TOLERANCE), stairs.states
            room *= 3 if stairs.crowded else 1

    def _learn(self, plans: Sequence[Decision]) -> None:
        context, costs = self._context, self._axis.costs
        spent = (sum(compress(costs, plan)) for plan in plans)
        values = (context.count(self._index, plan, context.common).value for plan in plans)
        points = map(self._point, spent, values)
        self._plans = _front([*self._plans, *zip(points, plans, strict=True)])

    def _concluded(self, stairs: Staircase) -> Attempt:
        context, axis = self._context, self._axis
        values = (count_bound(self._count, value, self._scale) for value in stairs.values.tolist())
        ends = zip(stairs.costs.tolist(), values, strict=True)
        bounds = [point for point, _ in _front([(self._point(*end), None) for end in ends])]
        gap = float(log_factors([point for point, _ in self._plans], bounds).max(initial=0))
        self.stalled = gap > _PROGRESS * self._earlier_gap
        self.gap, self._earlier_gap = gap, self.gap
        factor = math.exp2(min(gap, 1) * _THINNING)
        steps = [(bounds[a][0], bounds[b][1]) for a, b in _runs(bounds, factor)]
        runs = _runs([point for point, _ in self._plans], factor)
        found = [plan for first, _ in runs if (plan := self._plans[first][1]) not in self._offered]
        self._offered.update(found)
        return Attempt(
            list(refuted_boxes(context.problem, self._index, axis, steps)),
            list(filter(context.problem.feasible, found)),
        )

    def _point(self, spent: int, value: Value) -> Point | None:
        """Return the two gains, with 0 for one that is no objective, or None if infeasible."""
        axis, gain = self._axis, self._count.gain(value)
        if axis.budget is not None and spent > axis.budget:
            return None
        on_axis = 0 if axis.objective is None else -spent * axis.unit
        if self._demand is None:
            return on_axis, gain
        return (on_axis, 0) if gain > self._demand else None


def _next(stride: float, growth: float) -> float:
    """Return the next stride, given how the states grew over the last, as if by a power law."""
    power = 1 / max(math.log(growth, _GROWTH), 1 / _MOST_POWER)
    return min(max(math.pow(stride, power), _LEAST_STRIDE), _MOST_STRIDE)


def _spread(plans: list[Decision]) -> list[Decision]:
    return plans[:: len(plans) // _GUIDES + 1] + plans[-1:]


def _front(labelled: Sequence[tuple[Point | None, Label]]) -> list[tuple[Point, Label]]:
    """Return the points that no other covers, with the first gain falling."""
    points = [(point, label) for point, label in labelled if point is not None]
    front: list[tuple[Point, Label]] = []
    for point, label in sorted(points, key=lambda pair: pair[0], reverse=True):
        if not front or point[1] > front[-1][0][1]:
            front.append((point, label))
    return front


def _runs(front: Sequence[Point], factor: float) -> Iterator[tuple[int, int]]:
    """Split a front into runs, first to last, whose first point is within `factor` of all."""
    first = 0
    while first < len(front):
        last, reach = first, stretched(front[first], factor)
        while last + 1 < len(front) and covers(reach, front[last + 1]):
            last += 1
        yield first, last
        first = last + 1
