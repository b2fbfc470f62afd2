"""From a front to one decision."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import pairs
from xor_smoo.model.numbers import integer, plain, rational
from xor_smoo.model.result import Axis, Outcome, Point
from xor_smoo.model.values import Score, Value, show
from xor_smoo.views.scale import LogScale, scale_of

_ROUNDING = Fraction(1, 10**12)  # a probability summed in floats may miss 0.95 by this much


def pick(
    outcome: Outcome,
    *,
    weights: Mapping[str, Value] | None = None,
    best: str | None = None,
    at_least: Mapping[str, Value] | None = None,
    at_most: Mapping[str, Value] | None = None,
    point: int | None = None,
) -> Point:
    """Choose one point of the front. `Result.pick` documents the options."""
    weights, at_least, at_most = (
        dict(pairs(() if plain(given) is None else given, what))
        for given, what in ((weights, "weights"), (at_least, "at_least"), (at_most, "at_most"))
    )
    if plain(point) is not None:
        if weights or at_least or at_most or best is not None:
            raise InputError("a point's number leaves nothing else to choose by")
        if not 1 <= (number := integer(point, "point")) <= len(outcome.front):
            raise InputError(f"there is no point {number}: the front has {len(outcome.front)}")
        return outcome.front[number - 1]
    if weights and best is not None:
        raise InputError("choose by weights or by the best in one objective, not by both")
    if not outcome.front:
        raise InputError("the front is empty, so there is nothing to pick")
    if best is not None:
        weights = {best: 1}

    names = [axis.name for axis in outcome.objectives]
    eligible = list(range(len(outcome.front)))
    for sign, bounds in ((1, at_least), (-1, at_most)):
        for column, bound in by_position(names, bounds or {}).items():
            eligible = _within(outcome, eligible, column, bound, sign)
    if weights:
        return outcome.front[_heaviest(outcome, eligible, by_position(names, weights))]
    return outcome.front[_knee(outcome, eligible)]


def by_position(names: Sequence[str], numbers: Mapping[str, Value]) -> dict[int, Value]:
    """Key numbers by the position of their objective among `names`, and read them exactly."""
    for name in numbers:
        if name not in names:
            known = ", ".join(map(repr, names))
            raise InputError(f"no objective is named {name!r}; the objectives are {known}")
    return {names.index(name): rational(number) for name, number in numbers.items()}


def _within(outcome: Outcome, rows: list[int], column: int, bound: Value, sign: int) -> list[int]:
    """Keep the rows with sign * value >= sign * bound, over the whole interval of an estimate."""
    name = outcome.objectives[column].name

    def assured(row: int) -> Value:
        point = outcome.front[row]
        score = Score(point.values[column], point.intervals[column])
        return score.low if sign > 0 else -score.high

    def meets(value: Value) -> bool:
        slack = abs(Fraction(value)) * _ROUNDING if isinstance(value, float) else 0
        return Fraction(value) + slack >= sign * bound

    kept = [row for row in rows if meets(assured(row))]
    if not kept:
        among = "" if len(rows) == len(outcome.front) else " within the other bounds"
        raise InputError(
            f"no point{among} has {name!r} {'at least' if sign > 0 else 'at most'} {show(bound)}; "
            f"the nearest has {show(sign * max(map(assured, rows)))}"
        )
    return kept


def _merits(axis: Axis, values: Sequence[Value]) -> list[float]:
    """Map the worst value to 0 and the best to 1. Where all are equal, all are the best."""
    exact = [Fraction(v) if axis.sense == "max" else -Fraction(v) for v in values]
    worst, span = min(exact), max(exact) - min(exact)
    return [float((v - worst) / span) if span else 1.0 for v in exact]


def _heaviest(outcome: Outcome, rows: list[int], weights: Mapping[int, Value]) -> int:
    """Maximise the weighted sum of values, each divided by its range over the whole front."""
    if min(weights.values()) < 0 or not any(weights.values()):
        raise InputError("weights must not be negative, and one must be positive")

    # Exact arithmetic: beside a count of 10**5000, floats could not tell the smaller ones apart.
    units = []
    for column, axis in enumerate(outcome.objectives):
        values = [Fraction(point.values[column]) for point in outcome.front]
        units.append((1 if axis.sense == "max" else -1) / Fraction(max(values) - min(values) or 1))

    def rank(row: int) -> tuple[Fraction | int, Fraction | int]:
        terms = [u * Fraction(v) for u, v in zip(units, outcome.front[row].values, strict=True)]
        return sum(Fraction(w) * terms[column] for column, w in weights.items()), sum(terms)

    return max(rows, key=rank)


def _knee(outcome: Outcome, rows: list[int]) -> int:
    """Find where the front, on the plot's scales, bulges farthest towards the ideal point."""
    columns = []
    for column, axis in enumerate(outcome.objectives):
        values = [point.values[column] for point in outcome.front]
        if isinstance(scale := scale_of(outcome, column), LogScale):
            values = [scale.position(value) for value in values]
        columns.append(_merits(axis, [values[row] for row in rows]))
    merits = dict(zip(rows, zip(*columns, strict=True), strict=True))
    # A point that is the worst in some objective is an end of the front, not a compromise.
    return max(rows, key=lambda row: (min(merits[row]) > 0, sum(merits[row]), min(merits[row])))
