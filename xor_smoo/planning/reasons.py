"""Why a plan is as it is: what its items do, what it leaves out, and who is still at risk."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xor_smoo.frontier.geometry import rounded
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Value
from xor_smoo.network.stored import study_of
from xor_smoo.planning.appraisal import Appraiser, Floats

NEARBY = 10
"""Plans of the front that a plan is compared with."""

_LEFT_OUT = 10
_SECONDS = 3.0


@dataclass(frozen=True)
class Item:
    """One decision, in a plan or left out of it.

    Attributes
    ----------
    costs
        Its coefficient in each linear objective. For an option that would replace another, it is
        the difference.
    changes
        How each other objective would change without it or, if it is left out, with it. One that
        could not be scored in time is missing.
    nearby
        How many of the nearby plans on the front have it.
    """

    name: str
    costs: Mapping[str, float]
    changes: Mapping[str, float]
    nearby: int


@dataclass(frozen=True)
class Reasons:
    """A plan's items and the best ones left out, each with those first that do most for their cost.

    Attributes
    ----------
    nearby
        The number of plans that `Item.nearby` counts among.
    at_risk
        For each risk of a network, each node's expected loss with nothing done and with the plan,
        with those first that still lose most.
    exact
        Whether the changes are exact. Otherwise they are estimates, as the losses at nodes may be.
    """

    items: tuple[Item, ...]
    left_out: tuple[Item, ...]
    nearby: int
    at_risk: Mapping[str, Mapping[str, tuple[float, float]]]
    exact: bool


def explain(appraiser: Appraiser, outcome: Outcome, point: Point) -> Reasons:
    problem = appraiser.problem
    plan = problem.decision(point.selected)
    changes, near = (
        appraiser.changes(plan, _SECONDS),
        nearest_rows(outcome)[outcome.front.index(point)],
    )
    held = Counter(name for row in near for name in outcome.front[row].selected)

    def item(place: int) -> Item:
        row, name = changes[place].tolist(), problem.decisions[place]
        costs = {o.name: row[i] * (1 - 2 * plan[place]) for i, o in problem.linears.items()}
        known = {o.name: row[i] for i, o in problem.counts.items() if not np.isnan(row[i])}
        return Item(name, costs, known, held[name])

    worth = worth_for_cost(appraiser, changes, point.values)
    order = np.argsort(-worth * (1 - 2.0 * np.frombuffer(plan, np.uint8)), kind="stable").tolist()
    allowed = (k for k in order if not plan[k] and worth[k] > 0 and k not in problem.fixed)
    at_risk = {}
    for index, name in node_risks(appraiser).items():
        losses = appraiser.losses_by_node(index, [bytes(len(plan)), plan])
        if losses is not None and (study := study_of(problem)) is not None:
            nodes = sorted(
                zip(study.network.nodes, *losses.tolist(), strict=True), key=lambda n: -n[2]
            )
            at_risk[name] = {node: (before, after) for node, before, after in nodes if before}
    return Reasons(
        tuple(item(place) for place in order if plan[place]),
        tuple(item(place) for place, _ in zip(allowed, range(_LEFT_OUT), strict=False)),
        len(near),
        at_risk,
        appraiser.exact,
    )


def worth_for_cost(appraiser: Appraiser, changes: Floats, values: Sequence[Value]) -> Floats:
    """Rate each flip by its relative gain in the counts, per share of the costs that it moves."""
    problem = appraiser.problem
    counts, sums = list(problem.counts), list(problem.linears)
    units = np.abs(np.array(rounded(values)))[counts]
    gains = np.nan_to_num(changes[:, counts]) @ (
        appraiser.signs[counts] / np.where(units, units, 1)
    )
    totals = np.abs(appraiser.sums[:, sums]).sum(axis=0) + 1e-300
    worth: Floats = gains / ((np.abs(changes[:, sums]) / totals).sum(axis=1) + 1e-12)
    return worth


def node_risks(appraiser: Appraiser) -> dict[int, str]:
    """Return one objective for each of a network's hazards, and what to call its expected loss."""
    study, first = study_of(appraiser.problem), dict[int, int]()
    for index, count in appraiser.problem.counts.items():
        first.setdefault(id(count.origin), index)
    hazards = () if study is None else study.network.hazards
    names = (f"loss_{hazard}" if len(hazards) > 1 and hazard else "loss" for hazard in hazards)
    return dict(zip(first.values(), names, strict=False))


def nearest_rows(outcome: Outcome) -> list[list[int]]:
    """Return for each point the others that are nearest to it, by their ranks in the objectives."""
    values = np.array([rounded(point.values) for point in outcome.front])
    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0, kind="stable")
    distances = (np.abs(ranks - own).sum(axis=1) for own in ranks)
    return [np.argsort(each, kind="stable")[1 : NEARBY + 1].tolist() for each in distances]
