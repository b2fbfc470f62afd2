"""The task of putting what was recognised in each count into words, for the result."""

from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn
from xor_smoo.structure import structure_of


class Describing(Task):
    """Takes one turn once there is a front, when the workers have derived the structure anyway."""

    name = "describing"

    def __init__(self, run: Run) -> None:
        self._run = run

    def next_turn(self) -> Turn[dict[str, str]] | None:
        if not self._run.front or self._run.recognised:
            return None
        self.retired = True
        return Turn(described, self._absorb, seconds=0)

    def _absorb(self, summaries: dict[str, str] | None, _: float) -> Payoff:
        self._run.recognised = summaries or {}
        return Payoff()


def described(context: Context) -> dict[str, str]:
    counts = context.problem.all_counts.values()
    return {count.name: structure_of(count).summary for count in counts}
