"""The linear sums against which a count is traded, and the boxes that a staircase refutes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from xor_smoo.frontier.geometry import Box
from xor_smoo.model.numbers import rational
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value
from xor_smoo.structure.rows import is_choice

_MOST_ROWS = 3  # constraints that get an axis, the widest first
_COST_BITS = 60


@dataclass(frozen=True)
class Axis:
    """Whole `costs`, of which a feasible plan spends at most `budget`.

    The gain in `objective`, if there is one, is at most -`unit` times what a plan spends.
    """

    costs: tuple[int, ...]
    budget: int | None = None
    objective: int | None = None
    unit: int | Fraction = 1


def axes(problem: Problem) -> list[Axis]:
    """Return an axis for each linear objective and wide constraint, or else one of no cost.

    A choice among a few of the decisions leaves all others free, so its bound would say nothing.
    """
    n, found = len(problem.decisions), dict[tuple[int, ...], Axis]()
    for i, linear in problem.linears.items():
        step = linear.step if linear.sense == "min" else -linear.step
        costs = tuple(int(Fraction(c) / step) for c in linear.coefficients)
        found.setdefault(costs, Axis(costs, objective=i, unit=linear.step))
    rows = (row for row in problem.rows if not is_choice(row) or 2 * len(row.terms) > n)
    widest = sorted(rows, key=lambda row: -len(row.terms))[:_MOST_ROWS]
    for side in (side for row in widest for side in row.sides()):
        costs = tuple(side.dense(n))
        axis = found.get(costs, Axis(costs))
        if axis.budget is None or side.limit < axis.budget:
            found[costs] = replace(axis, budget=side.limit)
    return [_in_machine_words(axis) for axis in found.values()] or [Axis((0,) * n)]


def _in_machine_words(axis: Axis) -> Axis:
    """Round costs down to a coarser unit if their sum would overflow."""
    shift = max(sum(map(abs, axis.costs)).bit_length() - _COST_BITS, 0)
    most = 2 ** (_COST_BITS + 1)
    budget = None if axis.budget is None else max(min(axis.budget >> shift, most), -most)
    costs = tuple(cost >> shift for cost in axis.costs)
    return Axis(costs, budget, axis.objective, rational(axis.unit * 2**shift))


def refuted_boxes(
    problem: Problem, index: int, axis: Axis, steps: Sequence[tuple[Value, Value]]
) -> Iterator[Box]:
    """Yield the boxes that no step covers. Every feasible plan must be covered by one.

    A step is a gain on the axis and a gain in count `index`. The first falls as the second rises.
    """

    def box(on_axis: Value | None, in_count: Value | None) -> Box:
        thresholds = {axis.objective: on_axis, index: in_count}
        return tuple(map(thresholds.get, range(len(problem.objectives))))

    on_axis: list[Value | None] = [step[0] for step in steps]
    in_count: list[Value | None] = [step[1] for step in steps]
    for k, pair in enumerate(zip([*on_axis, None], [None, *in_count], strict=True)):
        trivial = axis.objective is None if k == 0 else index not in problem.counts
        if not (steps and trivial):
            yield box(*pair)
