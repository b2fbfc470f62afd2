"""Comparing plans after a run, in this process and on common random numbers."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xor_smoo import clock
from xor_smoo.counting.evaluate import prepared_counter
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.geometry import rounded
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.structure import structure_of

Floats = NDArray[np.float64]

_ROUGH = Accuracy(tolerance=0.01, rough=True, seed=2**31 - 2)
_PREPARING_SECONDS = 8.0
_MOST_RIVALS = 100
_SOFTNESS = 0.03  # by which a plan's decisions are short of 1, where only a failure shows an effect
_NODE_SECONDS = 0.02  # nominal, for the sample on which each node's loss is estimated


class Appraiser:
    """Scores plans in floats, with a column for each objective."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.counters = {
            i: prepared_counter(count, "auto", _PREPARING_SECONDS)
            for i, count in problem.counts.items()
        }
        self.exact = all(counter.exact for counter in self.counters.values())
        self.sums = np.zeros((len(problem.decisions), len(problem.objectives)))
        for i, linear in problem.linears.items():
            self.sums[:, i] = rounded(linear.coefficients)
        self.signs = np.array([1 if o.sense == "max" else -1 for o in problem.objectives])

    def values(self, plans: Sequence[Decision]) -> Floats:
        values = np.array([np.frombuffer(plan, np.uint8) @ self.sums for plan in plans])
        for i, counter in self.counters.items():
            values[:, i] = rounded([score.value for score in counter.count_many(plans, _ROUGH)])
        return values

    def changes(self, plan: Decision, seconds: float) -> Floats:
        """Return how each objective changes if one decision is dropped, or taken.

        One that is taken replaces its `rivals`. NaN marks what `seconds` did not pay for.
        """
        x = np.frombuffer(plan, np.uint8)
        changes = self._by_flips(x, self.sums)
        for i in self.counters:
            changes[:, i] = self._changes_in(i, x, seconds / len(self.counters))
        return changes

    def flipped(self, x: NDArray[np.uint8], place: int) -> Decision:
        y = x.copy()
        y[self.rivals.get(place, [])], y[place] = 0, 1 - x[place]
        return y.tobytes()

    @cached_property
    def rivals(self) -> dict[int, list[int]]:
        """For each decision, those that a row allows at most one of along with it."""
        rivals: dict[int, list[int]] = {}
        for row in self.problem.rows:
            if all(c == row.upper for _, c in row.terms) and len(row.terms) < _MOST_RIVALS:
                for v, _ in row.terms:
                    rivals.setdefault(v - 1, []).extend(u - 1 for u, _ in row.terms if u != v)
        return rivals

    def losses_by_node(self, index: int, plans: Sequence[Decision]) -> Floats | None:
        """Return each plan's expected loss at each node, if the objective is a network's."""
        if (graph := structure_of(self.problem.counts[index]).reachability) is None:
            return None
        from xor_smoo.counting.graph.outages import Outages
        from xor_smoo.structure.drawing import unpacked

        outages = Outages(graph)
        if (listed := outages.listed()) is not None:
            chances = [unpacked(outages.cut_off(listed[0], plan)) @ listed[1] for plan in plans]
        else:
            blocks = min(max(int(_NODE_SECONDS / outages.seconds_per_word / outages.grain), 2), 255)
            sample = outages.draw(np.random.default_rng(_ROUGH.seed), blocks * outages.grain)
            unit = outages.weight / (64 * sample.shape[1])
            chances = [
                np.bitwise_count(outages.cut_off(sample, x)).sum(axis=1) * unit for x in plans
            ]
        losses: Floats = np.array(chances) * graph.demands
        return losses

    def _changes_in(self, index: int, x: NDArray[np.uint8], seconds: float) -> Floats:
        counter, structure = self.counters[index], structure_of(self.problem.counts[index])
        changes, deadline = np.full(len(x), np.nan), clock.now() + seconds
        waiting, size = np.argsort(1 - x, kind="stable").tolist(), 4
        by_slopes = structure.reachability is not None and structure.risk.kind == "mean"
        try:
            counter.seconds = max(seconds, 1.0)
            while (
                waiting and (counter.exact or not by_slopes) and (started := clock.now()) < deadline
            ):
                batch, waiting = waiting[:size], waiting[size:]
                plans = [x.tobytes(), *(self.flipped(x, place) for place in batch)]
                here, *there = rounded([s.value for s in counter.count_many(plans, _ROUGH)])
                changes[batch], size = np.array(there) - here, min(2 * size, 64)
                each = (clock.now() - started) / len(plans)
                if by_slopes and len(plans) > 16 and each * len(waiting) > deadline - clock.now():
                    break
        except (OutOfTimeError, CrashError):
            return changes
        if waiting and structure.reachability is not None and by_slopes:
            from xor_smoo.search.gradients.network import NetworkGradient

            slopes, self.exact = NetworkGradient(structure.reachability, structure.risk), False
            shares = x.astype(np.float64) * (1.0 if slopes.by_bridges else 1 - _SOFTNESS)
            effort = math.ceil(min(seconds / slopes.seconds, 2**14))
            _, gradient = slopes.at(shares, effort, np.random.default_rng(_ROUGH.seed))
            changes[waiting] = self._by_flips(x, gradient)[waiting]
        return changes

    def _by_flips(self, x: NDArray[np.uint8], per_decision: Floats) -> Floats:
        """Return what each flip adds to a sum over the decisions."""
        changes: Floats = (per_decision.T * (1 - 2.0 * x)).T
        for place, rivals in self.rivals.items():
            for rival in rivals:
                if x[rival] and not x[place]:
                    changes[place] -= per_decision[rival]
        return changes
