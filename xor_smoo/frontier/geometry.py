"""Orthants and factors in objective space.

The search works on *gains*: values, negated where the objective is minimised, so that more is
always better. Gains are exact numbers of any size; floats are used only for their logarithms.
"""

import math
from collections.abc import Iterable, Sequence
from operator import ge

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.values import Value, log2, times

Gains = tuple[Value, ...]

Box = tuple[Value | None, ...]
"""The gains that exceed every threshold strictly. None is no threshold."""

_ROUND_OFF = 1e-12  # of a logarithm
_TOLERANCE = 1e-9  # of a gain, by which two exact counters may differ


def covers(a: Sequence[Value], b: Sequence[Value]) -> bool:
    return all(map(ge, a, b))


def inside(gains: Sequence[Value], box: Box) -> bool:
    return all(t is None or gain > t for gain, t in zip(gains, box, strict=True))


def rounded(gains: Sequence[Value | None]) -> list[float]:
    """Round to floats in a way that never reverses an order. No threshold comes lowest."""
    return [-math.inf if gain is None else float(max(min(gain, 1e300), -1e300)) for gain in gains]


def without(corners: Iterable[Gains], boxes: Iterable[Box], floor: Gains) -> list[Gains]:
    """Remove boxes from the region between `floor` and the `corners`; return the new corners.

    Comparisons are exact, but a copy in floats rules most corners out at once.
    """
    kept = list(corners)
    floats = np.array(list(map(rounded, kept))).reshape(-1, len(floor))
    for box in boxes:
        near = np.flatnonzero((floats >= rounded(box)).all(axis=1))
        hit = [k for k in near.tolist() if inside(kept[k], box)]
        lowered = {
            (*kept[k][:i], threshold, *kept[k][i + 1 :])
            for k in hit
            for i, threshold in enumerate(box)
            if threshold is not None and threshold >= floor[i]
        }
        floats = np.delete(floats, hit, axis=0)
        for k in reversed(hit):
            del kept[k]
        for corner in sorted(lowered, reverse=True):  # whatever covers a corner sorts before it
            near = np.flatnonzero((floats >= rounded(corner)).all(axis=1))
            if not any(covers(kept[k], corner) for k in near):
                kept.append(corner)
                floats = np.vstack((floats, rounded(corner)))
    return kept


def escapes(points: Sequence[Gains], corners: Sequence[Gains]) -> bool:
    """Tell whether some point is beyond every corner by more than round-off."""
    if not (points and corners):
        return bool(points)
    have, room = (np.array(list(map(rounded, gains))) for gains in (points, corners))
    have -= _TOLERANCE * np.abs(have) + 1e-290
    covered = np.ones((len(have), len(room)), np.bool_)
    for column, limits in zip(have.T, room.T, strict=True):
        covered &= column[:, None] <= limits
    return not covered.any(axis=1).all()


def stretched(gains: Gains, factor: float) -> Gains:
    """Return the best gains that `gains` is within `factor` of."""
    if factor == 1:
        return gains
    return tuple(times(gain, factor if gain > 0 else 1 / factor) for gain in gains)


def box_above(points: Sequence[Gains], seed: Gains) -> Box:
    """Grow the largest box that holds `seed` but no gains that one of `points` covers.

    No point may cover `seed`.
    """
    box: list[Value | None] = []
    for i in range(len(seed)):
        rivals = (
            point[i]
            for point in points
            if inside(point[:i], tuple(box)) and covers(point[i + 1 :], seed[i + 1 :])
        )
        box.append(max(rivals, default=None))
    return tuple(box)


def log_factors(points: Sequence[Gains], targets: Sequence[Gains]) -> NDArray[np.float64]:
    """Return, for each target, log2 of the least factor within which some point is.

    It is 0 exactly when a point covers the target, and infinite where no factor will do, as
    between zero and a positive gain. Otherwise it errs upwards.
    """
    worst = np.zeros((len(targets), len(points)))
    for have, want in zip(zip(*points, strict=True), zip(*targets, strict=True), strict=False):
        rank = {gain: place for place, gain in enumerate(sorted({*have, *want}))}
        (have_rank, have_sign, have_log), (want_rank, want_sign, want_log) = (
            np.array([(rank[g], (g > 0) - (g < 0), log2(abs(g) or 1)) for g in column]).T
            for column in (have, want)
        )
        distance = np.abs(want_log[:, None] - have_log)
        distance += _ROUND_OFF * (1 + np.abs(want_log[:, None]))
        distance[want_sign[:, None] * have_sign <= 0] = math.inf
        distance[want_rank[:, None] <= have_rank] = 0
        np.maximum(worst, distance, out=worst)
    least: NDArray[np.float64] = worst.min(axis=1, initial=math.inf)
    return least
