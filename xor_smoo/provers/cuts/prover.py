"""The prover that bounds a network's loss at every budget at once, from its cuts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.geometry import Box
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value
from xor_smoo.provers.loss_floors import (
    LossFloors,
    bounding_networks,
    resources_of,
    why_no_random_network,
)
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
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
_LEAST_GAIN = 0.003  # of a bound, to be worth a box; divided by the rounds of its pass


class CutBounds(Prover):
    name = "cuts"
    opens_quickly = True

    @staticmethod
    def declines(run: Run) -> str | None:
        return why_no_random_network(run.problem)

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
    graphs, resources = bounding_networks(context), list(resources_of(problem))
    cuts = {i: Cuts(graph, _heaviest(graph)) for i, graph in graphs.items()}
    curves: dict[int, list[tuple[Curve, LossFloors]]] = {}
    for i, graph in graphs.items():
        barred, rows = _barred(graph, problem), state_rows(problem, graph)
        curves[i] = [
            (Curve(_by_state(graph, each.uses), barred, rows), LossFloors(problem, i, each))
            for each in resources
        ]
    for number, (rounds, entries, ratio, sweeps) in enumerate(_PASSES if cuts else ()):
        boxes = list[Box]()
        for i, found in cuts.items():
            yield from found.search(rng, rounds)
            yield from found.refine(rounds, entries)
            terms = found.terms(entries)
            for curve, floors in curves[i]:
                budgets = floors.budgets
                yield from curve.tighten(terms, ratio, sweeps, (budgets[0], budgets[-1]))
                if number == _BRANCHING_PASS:
                    yield from curve.branch(terms, ratio, sweeps)
                boxes += floors.raised_to(curve.least_loss(budgets), 1 + _LEAST_GAIN / rounds)
        yield boxes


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
