"""Which witnesses the progressive method returns: those with the most XORs, as in the appendix."""

from collections import defaultdict
from functools import partial

from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import covers
from xor_smoo.methods.grid import Levels
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run


class Selection:
    """For each setting of the linear thresholds, the witnesses whose XORs no other's exceed.

    No score has a say in that choice. The chosen witnesses are scored only so that the result can
    list the non-dominated ones: first roughly, and in full if they may be on the front.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._chosen: defaultdict[Levels, dict[Levels, Decision]] = defaultdict(dict)
        self._final = {entry.decision: entry for entry in run.front}
        self._rough: dict[Decision, Entry] = {}
        self._unscored: dict[Decision, None] = {}  # in order of arrival
        self._scoring: set[Decision] = set()
        self._replaced: set[Decision] = set()
        self._kept = set(self._final).difference(run.findings.answers.values())
        for rank, witness in run.findings.answers.items():
            if witness is not None:
                self._chosen[self._setting(rank)][rank] = witness
                self._queue(witness)

    def offer(self, levels: Levels, copies: int, witness: Decision) -> None:
        """Choose a query's witness, unless one for the same linear thresholds had as many XORs."""
        counts, answers = self._run.problem.counts, self._run.findings.answers
        # The rank is the grid point, with the XORs of all copies counted on each hashed axis.
        rank = tuple(
            1 + copies * (level - 1) if level and i in counts else level
            for i, level in enumerate(levels)
        )
        rivals = self._chosen[self._setting(rank)]
        if any(covers(other, rank) for other in rivals):
            return
        for other in [other for other in rivals if covers(rank, other)]:
            self._replaced.add(rivals.pop(other))
            del answers[other]
        rivals[rank] = answers[rank] = witness
        self._replaced.difference_update(answers.values(), self._kept)
        self._unscored = {x: None for x in self._unscored if x not in self._replaced}
        self._queue(witness)

    def keep(self, plan: Decision) -> None:
        """Return a plan, whatever its XORs."""
        self._kept.add(plan)
        self._queue(plan)

    def score_next(self) -> bool:
        """Start a score, if one is due. There must be room."""
        run = self._run
        for plan, entry in self._rough.items():
            if plan not in self._replaced and not run.front.covers(entry.gains):
                del self._rough[plan]
                self._scoring.add(plan)
                run.submit_scoring(plan, partial(self._scored, plan, final=True))
                return True
        if not self._unscored:
            return False
        del self._unscored[plan := next(iter(self._unscored))]
        self._scoring.add(plan)
        rough = Accuracy(rough=True, seed=run.rng("rough").getrandbits(63))
        job = partial(Context.score, decision=plan, accuracy=rough)
        run.submit(job, partial(self._scored, plan, final=False))
        return True

    def _queue(self, plan: Decision) -> None:
        if plan in self._final:
            self._admit(self._final[plan])
        elif plan not in self._rough and plan not in self._scoring:
            self._unscored[plan] = None

    def _scored(self, plan: Decision, entry: Entry | None, *, final: bool) -> None:
        self._scoring.remove(plan)
        if entry is None:
            return
        if final or entry.exact:
            self._final[plan] = entry
            if plan not in self._replaced:
                self._admit(entry)
        else:
            self._rough[plan] = entry

    def _admit(self, entry: Entry) -> None:
        """Add an entry. Replaced witnesses leave the front, and those they dominated come back."""
        front = self._run.front
        if any(member.decision in self._replaced for member in front):
            front.remove(self._replaced)
            for plan in self._final:
                if plan not in self._replaced:
                    front.add(self._final[plan])
        front.add(entry)

    def _setting(self, rank: Levels) -> Levels:
        return tuple(rank[i] for i in self._run.problem.linears)
