"""Decisions with rough scores, which wait for a final score before they may join the front."""

from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.front import Entry, Front
from xor_smoo.frontier.geometry import Gains, log_factors
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import log2, magnitude
from xor_smoo.runtime.run import Run

_WORTHWHILE = 0.004  # log2 of the least improvement that is worth a final score


class Shortlist:
    """A final estimate is slow and spends δ, so the most useful candidates get one first."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._promoted: set[Decision] = set()
        self.waiting = Front()
        self._pending: dict[Decision, Entry] = {}

    def offer(self, entry: Entry) -> bool:
        """Take in a feasible decision. Tell whether it looks like an improvement."""
        if entry.exact:
            return bool(entry.feasible) and self._run.front.add(entry)
        fresh = entry.decision not in self._promoted and entry.decision not in self._run.front
        return fresh and not self._run.front.covers(entry.gains) and self.waiting.add(entry)

    def promote_best(self) -> bool:
        """Start scoring a candidate, if one is worth it.

        Three measures of worth take turns, as they favour different parts of a front that spans
        many powers of two: the factor gained, and the step gained with counts on a linear and
        on a logarithmic scale.
        """
        candidates = list(self.waiting)
        if not candidates:
            return False
        held = [entry.gains for entry in (*self._run.front, *self._pending.values())]
        wanted = [entry.gains for entry in candidates]
        merits = log_factors(held, wanted)
        self.waiting.remove({e.decision for e in compress(candidates, merits < _WORTHWHILE)})
        if merits.max() < _WORTHWHILE:
            return False
        if (turn := len(self._promoted) % 3) and held:
            shares = _shares([*held, *wanted], list(self._run.problem.counts) if turn == 2 else [])
            ahead = (shares[len(held) :, None] - shares[None, : len(held)]).max(axis=2).min(axis=1)
            merits = np.where(merits < _WORTHWHILE, -np.inf, ahead)
        best = candidates[int(merits.argmax())]
        self.waiting.remove({best.decision})
        self._promoted.add(best.decision)
        self._pending[best.decision] = best
        self._run.submit_scoring(best.decision, partial(self._scored, best.decision))
        return True

    def _scored(self, decision: Decision, entry: Entry | None) -> None:
        del self._pending[decision]
        if entry is None:
            self._promoted.discard(decision)
        elif entry.feasible:
            self._run.front.add(entry)


def _shares(points: list[Gains], logarithmic: list[int]) -> NDArray[np.float64]:
    """Scale each objective by its largest magnitude, or the `logarithmic` ones by their span."""
    logs = np.array([[log2(magnitude(gain)) for gain in gains] for gains in points])
    signs = np.array([[1 if gain > 0 else -1 for gain in gains] for gains in points])
    shares: NDArray[np.float64] = signs * np.exp2(logs - np.nan_to_num(logs.max(axis=0), neginf=0))
    for i in logarithmic:
        finite = logs[np.isfinite(logs[:, i]), i]
        if len(finite):
            shares[:, i] = np.maximum(logs[:, i] - finite.min(), 0) / (np.ptp(finite) or 1)
    return shares
