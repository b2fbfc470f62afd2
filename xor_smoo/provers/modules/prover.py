"""The prover for one compiled count under linear constraints, as in redundancy allocation."""

import math
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xor_smoo.errors import TooLargeError
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import AIMS, Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure import structure_of
from xor_smoo.work import Work

if TYPE_CHECKING:
    from xor_smoo.counting.bdd.graph import Diagram

_LEAST_SECONDS = 0.25  # of a job that has work to do
_COMPILING_SECONDS = 0.3  # nominal, for a count whose counter needed no diagram
_MOST_COEFFICIENTS = 2_000_000  # of the rows, and of the plans of all first designs
_COEFFICIENT_BITS = 60


class Modules(Prover):
    name = "modules"

    @staticmethod
    def declines(run: Run) -> str | None:
        problem, n = run.problem, len(run.problem.decisions)
        if problem.linears or len(problem.all_counts) != 1 or not problem.rows:
            return "the problem is not one count under linear constraints"
        total = max(sum(abs(c) for _, c in row.terms) for row in problem.rows)
        if n * max(n, len(problem.rows)) > _MOST_COEFFICIENTS or total >> _COEFFICIENT_BITS:
            return "the constraints are too large"
        return None

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        incumbent = max((gains[0] for gains in target.reached), default=None)
        return partial(attempt, incumbent=incumbent, seconds=max(seconds, _LEAST_SECONDS))


def attempt(context: Context, incumbent: Value | None, seconds: float) -> Attempt:
    """Go on with this worker's proof. `incumbent` is the best gain of any plan so far."""
    if context.counters[0].provisional:
        return Attempt()
    proof, meter = context.cached(_Proof), context.meter(seconds)
    proof.news, proof.incumbent = Attempt(stuck=False), incumbent
    try:
        proof.news.retired = all(map(meter.step, proof.steps))
    except TooLargeError as error:
        return Attempt(retired=True, reason=str(error))
    return proof.news


class _Proof:
    """Searches under ever lower floors, each of which ends with a tighter bound in `news`."""

    def __init__(self, context: Context) -> None:
        self._problem, self._count = context.problem, context.problem.counts[0]
        self.news = Attempt()
        self.incumbent: Value | None = None
        self.steps = self._work(context)

    def _work(self, context: Context) -> Work[None]:
        from xor_smoo.provers.modules.reduction import reduced, system_of
        from xor_smoo.provers.modules.tree import Tree, root_ceiling, tabled

        diagram, maximise = _diagram(context), self._count.sense == "max"
        system = yield from reduced(system_of(diagram.graph, *self._rows()), maximise=maximise)
        if system is None:
            self._refute(-math.inf, diagram.scale)
            return
        tables = yield from tabled(system, maximise=maximise)
        self._refute(root := root_ceiling(system, tables), diagram.scale)
        offered: Decision | None = None
        for share in AIMS:
            tree = Tree(system, tables, self._aim(share, root, diagram.scale))
            for seconds in tree.search():
                if (plan := tree.plan) is not None and plan != offered:
                    self.news.found = [offered := plan]
                yield seconds
                tree.floor = max(tree.floor, self._aim(share, root, diagram.scale))
            self._refute(tree.floor, diagram.scale)
            if self.incumbent is None or tree.floor <= self._aim(0, root, diagram.scale):
                return

    def _rows(self) -> tuple[np.ndarray, np.ndarray]:
        n, most = len(self._problem.decisions), 2 ** (_COEFFICIENT_BITS + 1)
        sides = [side for row in self._problem.rows for side in row.sides()]
        matrix = np.array([side.dense(n) for side in sides], np.int64).reshape(-1, n)
        return matrix, np.array([max(min(side.limit, most), -most) for side in sides], np.int64)

    def _aim(self, share: float, root: float, scale: Fraction) -> float:
        """Return the diagram's value that is this share of the way from the incumbent to `root`."""
        if self.incumbent is None:
            return -math.inf
        reached = float(Fraction(self.incumbent) / (scale or 1))
        return reached + share * max(root - reached, 0)

    def _refute(self, ceiling: float, scale: Fraction) -> None:
        from xor_smoo.counting.bdd.graph import RELIABLE, count_bound

        count = self._count
        if math.isinf(ceiling):
            self.news.refuted = [(None,)]
        else:  # a maximum of 0 may be one that underflowed
            chance = max(ceiling, RELIABLE) if count.sense == "max" else -ceiling
            self.news.refuted = [(count.gain(count_bound(count, chance, scale)),)]


def _diagram(context: Context) -> "Diagram":
    from xor_smoo.counting.diagram import compile_diagram

    count, diagram = context.problem.counts[0], context.counters[0].diagram
    if diagram is None and count.origin is None and not structure_of(count).no_formula:
        scorer = compile_diagram(count, _COMPILING_SECONDS)
        diagram = None if scorer is None else scorer.diagram
    if diagram is None:
        raise TooLargeError("the count has no diagram")
    if (np.bincount(diagram.graph.decisions + 1)[1:] > 1).any():
        raise TooLargeError("a decision acts on several levels of the diagram")
    return diagram
