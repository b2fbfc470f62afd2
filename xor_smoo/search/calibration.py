"""Giving a search's plans rough scores that are comparable with the front's final ones."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from random import Random

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Score, exp2, log2, magnitude, times
from xor_smoo.runtime.context import Context


def roughly_scored(context: Context, plans: Iterable[Decision], rng: Random) -> list[Entry]:
    """Score the plans that meet the rows, or only one of them where a score takes a whole turn."""
    feasible = list(filter(context.problem.feasible, plans))
    if feasible and context.counts_slowly:
        feasible = [rng.choice(feasible)]
    return context.score_many(feasible, context.common)


def calibrated(context: Context, entries: list[Entry], front: Sequence[Entry]) -> list[Entry]:
    """Correct rough scores by the common sample's error at the nearest point of the front."""
    if not front or all(entry.exact for entry in entries):
        return entries
    places, wanted = _places(front), _places(entries)
    unit = np.ptp(places, axis=0) + 1e-9
    nearest = [front[np.abs((places - place) / unit).sum(axis=1).argmin()] for place in wanted]
    rough = context.score_many([entry.decision for entry in nearest], context.common)
    return [
        Entry.of(
            context.problem,
            entry.decision,
            tuple(map(_shifted, entry.scores, common.scores, final.scores)),
            tuple(map(_shifted, entry.checks, common.checks, final.checks)),
        )
        for entry, common, final in zip(entries, rough, nearest, strict=True)
    ]


def _places(entries: Sequence[Entry]) -> NDArray[np.float64]:
    """Return the logarithms of the values, with 0 just below the smallest of the others."""
    logs = np.array([[log2(magnitude(gain)) for gain in entry.gains] for entry in entries])
    floors = logs.min(axis=0, where=np.isfinite(logs), initial=0) - 1
    places: NDArray[np.float64] = np.maximum(logs, floors)
    return places


def _shifted(score: Score, rough: Score, final: Score) -> Score:
    if score.exact or not (score.value and rough.value and final.value):
        return score
    value = times(score.value, exp2(log2(final.value) - log2(rough.value)))
    return replace(score, value=min(max(value, score.low), score.high))
