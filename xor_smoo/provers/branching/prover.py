"""The prover that cuts a corner off by branch and bound."""

from collections import deque
from functools import partial
from typing import TYPE_CHECKING

from xor_smoo.frontier.geometry import inside
from xor_smoo.provers.branching.nogoods import Nogoods
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import AIMS, Target
from xor_smoo.runtime.context import Context

if TYPE_CHECKING:
    from xor_smoo.provers.branching.tree import Tree

_MOST_LITERALS = 5_000_000  # in nogoods, after which they are forgotten
_MOST_UNFINISHED = 32
_NARROW_GAP = 0.1  # below it, all aims are about as hard


class Branching(Prover):
    name = "branching"
    parallel = True

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        return partial(attempt, target=target, seconds=seconds)


class _Memory:
    """A worker's nogoods, and the trees in which a whole job was not enough."""

    def __init__(self, context: Context) -> None:
        self.nogoods = Nogoods()
        self.unfinished: deque[Tree] = deque(maxlen=_MOST_UNFINISHED)

    def resumed(self, target: Target) -> "Tree | None":
        """Take out a tree that would cut the corner off, and in which no plan is known."""
        for tree in self.unfinished:
            if inside(target.corner, tree.box) and not any(
                inside(gains, tree.box) for gains in target.reached
            ):
                self.unfinished.remove(tree)
                return tree
        return None


def attempt(context: Context, target: Target, seconds: float) -> Attempt:
    """Aim ever lower, until a box takes more than `seconds`. What one teaches helps the next."""
    if _is_blind(context):
        return Attempt()
    from xor_smoo.provers.branching.tree import Tree

    memory, total = context.cached(_Memory), Attempt(tallies={"branchings": 1, "nodes": 0})
    if memory.nogoods.size > _MOST_LITERALS:
        memory.nogoods = Nogoods()
        memory.unfinished.clear()
    shares = AIMS if target.gap > _NARROW_GAP else (0.5, 0.0)
    for share in shares:
        if (box := target.box(share)) not in total.refuted:
            tree = memory.resumed(target) if share == shares[0] else None
            tree = tree or Tree(context, box, memory.nogoods)
            before = tree.nodes
            verdict, entry = tree.search(context.meter(seconds))
            total.tallies["nodes"] += tree.nodes - before
            total.found += [] if entry is None else [entry.decision]
            if verdict != "unsat":
                total.stuck &= verdict == "unknown"
                if entry is None and share == shares[0]:
                    memory.unfinished.append(tree)
                break
            total.refuted.append(tree.box)
        total.stuck = len(total.refuted) == 1 and share > 0
    return total


def _is_blind(context: Context) -> bool:
    """Tell whether all counts are sampled, unbounded, and the linear part has nothing to prove."""
    from xor_smoo.provers.ceilings import ceilings

    problem, counters = context.problem, context.counters.values()
    if problem.rows or len(problem.linears) > 1 or not counters:
        return False
    sampled = all(counter.coupled and not counter.exact for counter in counters)
    return sampled and not any(ceiling.sees_budget for ceiling in context.cached(ceilings).values())
