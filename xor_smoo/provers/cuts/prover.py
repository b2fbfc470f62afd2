"""The prover that bounds a network's loss at every budget at once, from its cuts."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.geometry import Box
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value
from xor_smoo.provers.bounding_means import bounding_means
from xor_smoo.provers.protocol import Attempt, Job, Prover, box_demands, costs_of
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure import structure_of
from xor_smoo.structure.reachability import Reachability

_LEAST_SECONDS = 0.3
_MOST_SCENARIOS = 32  # the heaviest of a table; the others are left out of the bound
_PASSES = (
    (0.1, 5 * 10**4, 2.0, 3),
    (1, 10**6, 2.0, 3),
    (4, 10**6, 1.5, 8),
    (8, 2 * 10**6, 1.35, 10),
    (18, 4 * 10**6, 1.3, 12),
    (50, 8 * 10**6, 1.15, 30),
)
"""Rounds of the search for bonds, entries of their tables, the ratio of prices, sweeps at each."""
_BRANCHING_PASS = 2
_BUDGET_STEP, _COARSE_STEP = 1.025, 1.25  # with two objectives, and with more
_LEAST_GAIN = 0.003  # of a bound, to be worth a box; divided by the rounds of its pass
_VAST = 1e300  # stands for the loss at a budget that no plan meets

_Resource = tuple[int | None, list[Value], list[Value]]
"""A cost's objective or None for a row, each decision's use of it, and the budgets to bound."""


class CutBounds(Prover):
    name = "cuts"
    opens_quickly = True

    @staticmethod
    def declines(run: Run) -> str | None:
        graphs = [structure_of(c).reachability for c in run.problem.all_counts.values() if c.origin]
        if not any(graph is not None and not graph.deterministic for graph in graphs):
            return "no count is a network whose assets fail at random"
        return None

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        return partial(_attempt, seconds=max(seconds, _LEAST_SECONDS))


def _attempt(context: Context, seconds: float) -> Attempt:
    meter = context.meter(seconds)
    for step in context.cached(_passes):
        if isinstance(step, list):
            return Attempt(step, stuck=not step)
        if not meter.step(step):
            return Attempt(stuck=False)
    return Attempt(retired=True, reason="no risk has a mean that bounds it")


def _passes(context: Context) -> Iterator[float | list[Box]]:
    """Yield the nominal seconds of each piece of work, and after each pass its boxes."""
    from xor_smoo.provers.cuts.curve import Curve
    from xor_smoo.provers.cuts.multipliers import state_rows
    from xor_smoo.provers.cuts.terms import Cuts

    problem, rng = context.problem, np.random.default_rng(context.settings.seed)
    means = context.cached(bounding_means)
    graphs = {
        i: graph
        for i, mean in means.items()
        if mean.sense == "min" and (graph := structure_of(mean).reachability)
    }
    resources = list(_resources(problem))
    cuts = {i: Cuts(graph, _heaviest(graph)) for i, graph in graphs.items()}
    rows = {i: state_rows(problem, graphs[i]) for i in cuts}
    curves = {
        (i, r): Curve(_by_state(graphs[i], uses), _barred(graphs[i], problem), rows[i])
        for i in cuts
        for r, (_, uses, _) in enumerate(resources)
    }
    limits = box_demands(problem, (None,) * len(problem.objectives))
    proved = {key: np.zeros(len(resources[key[1]][2])) for key in curves}
    for number, (rounds, entries, ratio, sweeps) in enumerate(_PASSES if cuts else ()):
        boxes, least_gain = list[Box](), 1 + _LEAST_GAIN / rounds
        for i, found in cuts.items():
            yield from found.search(rng, rounds)
            yield from found.refine(rounds, entries)
            terms = found.terms(entries)
            for r, (objective, _, caps) in enumerate(resources):
                budgets = np.array(caps, np.float64)
                ends = budgets[0], budgets[-1]
                yield from curves[i, r].tighten(terms, ratio, sweeps, ends)
                if number == _BRANCHING_PASS:
                    yield from curves[i, r].branch(terms, ratio, sweeps)
                bounds = np.minimum(curves[i, r].least_loss(budgets), _VAST)
                if i in limits:  # a budget either rules a chance constraint out or says nothing
                    bounds = _VAST * np.array([-bound < limits[i] for bound in bounds.tolist()])
                for k in np.flatnonzero(bounds > proved[i, r] * least_gain).tolist():
                    box: dict[int | None, Value] = {i: -float(bounds[k])}
                    if objective is not None:
                        box[objective] = -caps[k] - problem.linears[objective].step
                    boxes.append(tuple(map(box.get, range(len(problem.objectives)))))
                    proved[i, r][k] = bounds[k]
        yield boxes


def _resources(problem: Problem) -> Iterator[_Resource]:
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
        yield index, list(cost.coefficients), sorted({0, least - cost.step, *caps, total})
    if costs_of(problem):
        return
    size = len(problem.decisions)
    sides = (side for row in problem.rows for side in row.sides() if 0 <= side.limit < _VAST)
    budgets = (side for side in sides if all(0 < c < _VAST for _, c in side.terms))
    longest = max(budgets, key=lambda side: len(side.terms), default=None)
    if longest is not None and 2 * len(longest.terms) > size:
        yield None, list(longest.dense(size)), [longest.limit]
    else:
        yield None, [1] * size, [size]


def _heaviest(graph: Reachability) -> NDArray[np.int64]:
    table = graph.scenarios
    owners = np.repeat(np.arange(len(table.weights)), np.diff(table.first_entry))
    damage = 1e-9 + np.bincount(owners, table.failure, len(table.weights))
    return np.argsort(-table.weights * damage)[:_MOST_SCENARIOS]


def _by_state(graph: Reachability, per_decision: list[Value]) -> NDArray[np.float64]:
    """Return each state's figure: 0 for an asset as it is, and else that of its decision."""
    figures = np.array(per_decision, np.float64)[graph.option_decisions]
    return np.insert(figures, graph.first_option[:-1], 0)


def _barred(graph: Reachability, problem: Problem) -> NDArray[np.bool_]:
    """Mark the options that a row forbids, and the untreated state of an asset that needs one."""
    required = [place for place, bit in problem.fixed.items() if bit]
    barred = _by_state(graph, [int(problem.fixed.get(i) == 0) for i in range(graph.decisions)])
    treated = graph.option_assets[np.isin(graph.option_decisions, required)]
    barred[graph.first_option[treated] + treated] = 1
    return barred > 0
