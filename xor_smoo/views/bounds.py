"""What is proved about a picked plan, and how a user's own plan compares, in the user's terms."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Score, Value, show
from xor_smoo.views.scale import is_cost
from xor_smoo.views.table import score_text

_HOLE_COST, _HOLE_GAIN = 0.85, 0.05  # a plan spends less than this share, and the next gains more


def proved_sentence(outcome: Outcome) -> str:
    """Say in plain words what γ means for this result."""
    among = " that obeys the fixed decisions" if outcome.required or outcome.forbidden else ""
    if outcome.stopped == "infeasible":
        return f"It is proved that no plan{among} meets the constraints."
    if outcome.gamma is None or not outcome.front:
        return "Nothing is proved about how near these plans are to the best possible."
    sure = f"With {100 * (1 - outcome.delta):g}% confidence,"
    if outcome.gamma == 1:
        return (
            f"{sure} no other plan{among} beats any of these, and no better trade-off is missing."
        )
    factor = Context(prec=4, rounding=ROUND_CEILING).create_decimal(repr(outcome.gamma)).normalize()
    return (
        f"{sure} for every possible plan{among} there is one here that is within a factor of "
        f"{factor:f} of it in every objective."
    )


def bound_sentence(outcome: Outcome, column: int, limits: Mapping[int, Value]) -> str | None:
    """Say how good any plan can be in one objective, if it is as good as `limits` in the others."""
    signs = [1 if axis.sense == "max" else -1 for axis in outcome.objectives]
    open_corners = [
        corner[column]
        for corner in outcome.outer
        if all(signs[i] * corner[i] >= signs[i] * limit for i, limit in limits.items())
    ]
    if outcome.gamma is None or not open_corners:
        return None
    best, name = (max if signs[column] > 0 else min)(open_corners), outcome.objectives[column].name
    if best <= 0 and signs[column] < 0:
        return None
    rounding = ROUND_CEILING if signs[column] > 0 else ROUND_FLOOR
    exact = Fraction(repr(best)) if isinstance(best, float) else Fraction(best)
    bound = Fraction(
        Context(4, rounding, -(10**9), 10**9).divide(exact.numerator, exact.denominator)
    )
    among = " and ".join(
        f"{'within' if signs[i] < 0 else 'with'} {outcome.objectives[i].name} "
        f"{'' if signs[i] < 0 else 'at least '}{show(limit, 9)}"
        for i, limit in limits.items()
    )
    beyond = "above" if signs[column] > 0 else "below"
    return f"No plan {among}{' ' * bool(among)}has a {name} {beyond} {show(bound)}."


def main_column(outcome: Outcome) -> int:
    """Return the first objective that is no cost."""
    columns = range(len(outcome.objectives))
    return next((column for column in columns if not is_cost(outcome, column)), 0)


def own_limits(outcome: Outcome, point: Point, column: int) -> dict[int, Value]:
    """Return a point's exact values in the other objectives."""
    return {i: v for i, v in enumerate(point.values) if i != column and not point.intervals[i]}


def hole_warnings(
    outcome: Outcome, point: Point, column: int, budgets: Mapping[int, Value]
) -> Iterator[str]:
    """Warn where a plan leaves much of a budget unspent, and the next one is clearly better."""
    sign = 1 if outcome.objectives[column].sense == "max" else -1
    here = Fraction(point.values[column])
    for i, budget in budgets.items():
        if outcome.gamma == 1 or not is_cost(outcome, i) or point.values[i] >= _HOLE_COST * budget:
            continue
        beyond = [other for other in outcome.front if other.values[i] > budget]
        following = min(beyond, key=lambda other: other.values[i], default=None)
        if (
            following
            and sign * (Fraction(following.values[column]) - here) > Fraction(_HOLE_GAIN) * here
        ):
            yield (
                f"The front has a hole here: it has no plan with a {outcome.objectives[i].name} "
                f"between {show(point.values[i])} and {show(following.values[i])}. A longer run, "
                "or one with this budget as a constraint, may find a better one."
            )


def start_sentences(outcome: Outcome) -> Iterator[str]:
    """Say, for each plan that the user brought, what the same money could have bought."""
    column = main_column(outcome)
    name, sign = (
        outcome.objectives[column].name,
        1 if outcome.objectives[column].sense == "max" else -1,
    )
    costs = [i for i in range(len(outcome.objectives)) if i != column and is_cost(outcome, i)]
    for label, start in outcome.starts.items():
        scores = zip(outcome.objectives, map(Score, start.values, start.intervals), strict=True)
        text = f"{label} has {', '.join(f'{axis.name} {score_text(s)}' for axis, s in scores)}."
        within = [p for p in outcome.front if all(p.values[i] <= start.values[i] for i in costs)]
        best = max(within, key=lambda point: sign * point.values[column], default=None)
        if (
            best is None
            or best.selected == start.selected
            or sign * best.values[column] <= sign * start.values[column]
        ):
            yield f"{text} No plan that was found does better for the money."
        else:
            score = score_text(Score(best.values[column], best.intervals[column]))
            number = outcome.front.index(best) + 1
            yield f"{text} The same money buys {name} {score}, at point {number}."
