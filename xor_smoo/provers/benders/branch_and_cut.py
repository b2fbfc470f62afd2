"""Branch and cut on the master. A tree's leaves keep their proofs, and so serve other limits."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import count

import numpy as np

from xor_smoo.provers.benders.master import Master, Proof, RightHandSide, Solution
from xor_smoo.provers.benders.protocol import Flags, Floats

_TREES = 100
_WHOLE = 1e-6
_NUDGE = 0.01  # towards recent points, which breaks ties among cores in favour of lasting cuts
_LEAST_ROUNDS, _NODE_ROUNDS, _ROOT_ROUNDS = 2, 8, 60  # of cuts; the least is even past the time
_SHALLOW = 0.25  # of what a node lacks: cuts that are no deeper give way to branching
_REFINING_SHARE = 0.3  # of the work below the root


@dataclass
class _Leaf:
    fixed: tuple[int, ...]
    """The literals that are true."""

    proof: Proof
    step: float = 0.0
    """How far the last literal was from true in the parent's solution, until the leaf is solved."""


@dataclass(frozen=True)
class Outcome:
    """Proofs for nodes that together hold every decision, and solutions worth rounding."""

    proofs: list[Proof]
    points: list[Floats]
    nodes: int

    def slack(self, sides: RightHandSide) -> float:
        """Return how far any limits can be eased and stay refuted."""
        return min(proof.slack(sides) for proof in self.proofs)


class BranchAndCut:
    """Best-bound search: works on the leaf with the least slack, and can stop at any time."""

    def __init__(self, master: Master, rng: np.random.Generator) -> None:
        self.master, self._rng = master, rng
        self._trees: deque[list[_Leaf]] = deque(maxlen=_TREES)
        self._centre = np.full(master.decisions, 0.5)
        self._gains, self._trials = np.zeros((2, 2 * master.decisions))
        self._refining = self._charged = 0.0

    @property
    def work(self) -> float:
        return self.master.work + sum(r.work for r in self.master.relaxations)

    def run(
        self,
        sides: RightHandSide,
        active: Sequence[int],
        precision: float,
        go_on: Callable[[float], bool],
    ) -> Outcome:
        """Try to refute the limits, with cuts from the `active` relaxations.

        The root is solved to within a slack of `precision`. `go_on` is told of the work done.
        """
        self._sides, self._active, self._precision, self._go_on = (
            sides,
            active,
            precision,
            go_on,
        )
        self.master.restate(sides)
        root = _Leaf((), Proof(np.zeros(len(sides.limits)), 0.0))
        solution = self._solve(root)
        points, slack = [] if solution is None else [solution.point], root.proof.slack(sides)
        if slack > 0 or solution is None or not self._continues():
            return Outcome([root.proof], points, 1)
        prices = solution.proof.prices[-len(self.master.relaxations) :]
        self._binding = [k for k in active if prices[k] or not self.master.relaxations[k].elastic]
        leaves = self._best_tree(root)
        order, nodes = count(), 1
        heap = [(leaf.proof.slack(sides), -next(order), leaf) for leaf in leaves]
        heapify(heap)
        while heap[0][0] <= 0 and self._continues():
            leaf = heap[0][2]
            if leaf is not root and (solution := self._solve(leaf)) is None:
                break
            assert solution is not None
            nodes += leaf is not root
            slack = leaf.proof.slack(sides)
            children = [leaf] if slack > 0 else self._branch(leaf, solution)
            heappop(heap)
            for child in children or [leaf]:
                heappush(heap, (slack, -next(order), child))
            if not children:
                points.append(solution.point)
                break
        leaves[:] = (leaf for _, _, leaf in heap)
        return Outcome([leaf.proof for leaf in leaves], points, nodes)

    def _continues(self) -> bool:
        work, self._charged = self.work - self._charged, self.work
        return self._go_on(work)

    def _best_tree(self, root: _Leaf) -> list[_Leaf]:
        """Go on with the tree that proves the most here, unless the root alone does as well."""
        best, most = None, root.proof.slack(self._sides)
        for place, leaves in enumerate(self._trees):
            if all(leaf.proof.slack(self._sides) > most for leaf in leaves):
                best, most = place, min(leaf.proof.slack(self._sides) for leaf in leaves)
        leaves = [root] if best is None else self._trees[best]
        if best is not None:
            del self._trees[best]
        self._trees.append(leaves)
        for leaf in leaves:
            leaf.step = 0.0
        return leaves

    def _solve(self, leaf: _Leaf) -> Solution | None:
        """Add cuts until they are shallow, and keep the best proof."""
        master, sides = self.master, self._sides
        lower, upper = np.zeros(master.decisions), np.ones(master.decisions)
        fixed = np.array(leaf.fixed, np.int64)
        lower[fixed // 2] = upper[fixed // 2] = fixed % 2
        start = slack = leaf.proof.slack(sides)
        for turn in range(_ROOT_ROUNDS):
            if (solution := master.solve(lower, upper)) is None:
                return None
            if (new := solution.proof.slack(sides)) >= slack:
                leaf.proof, slack = solution.proof, new
            whole = not self._fractions(solution.point).any()
            if slack == math.inf or (leaf.fixed and slack > 0):
                break
            if leaf.fixed and not whole and turn >= _NODE_ROUNDS:
                break
            enough = max(self._precision, -_SHALLOW * new if leaf.fixed else 0.0)
            if whole and new <= 0:  # nothing is left to branch on, so cut as far as can be
                deep = self._cut(solution, self._active, 0.0, refine=True)
            elif leaf.fixed:
                affordable = self._refining < _REFINING_SHARE * self.work
                deep = self._cut(solution, self._binding, enough, refine=affordable)
            else:
                deep = self._cut(solution, self._active, enough, refine=self._continues())
            if not deep or (turn >= _LEAST_ROUNDS and not self._continues()):
                break
        if leaf.step and math.isfinite(start):
            self._gains[leaf.fixed[-1]] += (min(slack, -start) - start) / leaf.step
            self._trials[leaf.fixed[-1]] += 1
        leaf.step = 0.0
        return solution

    def _cut(
        self, solution: Solution, active: Sequence[int], enough: float, *, refine: bool
    ) -> bool:
        """Tell whether there were cuts deeper than `enough`, among known cores or else new ones."""
        master, point = self.master, solution.point
        self._centre += 0.05 * (point - self._centre)
        inward = (self._centre + 0.1 * self._rng.random(len(point))) / 1.1
        near = point + _NUDGE * (inward - point)
        if master.cut(solution, near, active) > enough:
            return True
        if not refine:
            return False
        started = self.work
        for k in active:
            master.relaxations[k].refine(near)
        self._refining += self.work - started
        return master.cut(solution, near, active) > enough

    def _branch(self, leaf: _Leaf, solution: Solution) -> list[_Leaf]:
        """Split on the decision whose pseudo-costs promise most on both sides."""
        point = solution.point
        if not (fractional := self._fractions(point)).any():
            return []
        stakes = solution.stakes / (solution.stakes[fractional].mean() or 1) + 1e-6
        usual = self._gains.sum() / self._trials.sum() if self._gains.any() else 1.0
        rates = (self._gains + usual * np.repeat(stakes, 2)) / (self._trials + 1)
        steps = np.column_stack((point, 1 - point)).ravel()
        k = int(np.where(fractional, (rates * steps).reshape(-1, 2).prod(axis=1), -1).argmax())
        return [_Leaf((*leaf.fixed, j), leaf.proof, steps[j]) for j in (2 * k, 2 * k + 1)]

    @staticmethod
    def _fractions(point: Floats) -> Flags:
        return np.minimum(point, 1 - point) > _WHOLE
