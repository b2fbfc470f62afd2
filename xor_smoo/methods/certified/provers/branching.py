"""The prover that cuts a corner off by branch and bound."""

from functools import partial

from xor_smoo.methods.certified.provers.protocol import Attempt, Job, Prover
from xor_smoo.methods.certified.target import AIMS, Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_NARROW_GAP = 0.1  # below it, all aims are about as hard


class Branching:
    name = "branching"

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        return partial(_attempt, target=target, seconds=seconds)


def branching(run: Run) -> Prover | None:
    return None if "exact-bounds" in run.settings.tuning.without else Branching()


def _attempt(context: Context, target: Target, seconds: float) -> Attempt:
    """Aim ever lower, until a box takes more than `seconds`. What one teaches helps the next."""
    from xor_smoo.methods.certified.provers.tree import Tree

    attempt = Attempt(tallies={"branchings": 1, "nodes": 0})
    for share in AIMS if target.gap > _NARROW_GAP else (0.5, 0.0):
        box = target.box(share)
        if box not in attempt.refuted:
            tree = Tree(context, box)
            verdict, entry = tree.search(context.meter(seconds))
            attempt.tallies["nodes"] += tree.nodes
            attempt.found += [] if entry is None else [entry.decision]
            if verdict != "unsat":
                attempt.stuck &= verdict == "unknown"
                break
            attempt.refuted.append(box)
        attempt.stuck = len(attempt.refuted) == 1 and share > 0
    return attempt
