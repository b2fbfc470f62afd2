"""Quality indicators for fronts.

GD, IGD, HV and SP take *normalised* points, as `baselines.scale.normalise` returns them: an array
with a row for each point, in which 0 is the best value of an objective and 1 the worst.
"""

import math
from collections.abc import Sequence

import moocore
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from xor_smoo.model.objectives import Sense
from xor_smoo.model.values import Value, log2

Points = NDArray[np.float64]
Values = Sequence[Sequence[Value]]

REFERENCE = 1.0
"""Every coordinate of the hypervolume's reference point: the worst corner."""


def generational_distance(points: Points, reference: Points) -> float:
    """Return GD: the mean Euclidean distance from a point to the nearest reference point.

    Where either set is empty it is the diagonal of the unit box, which no distance exceeds.
    """
    if not len(points) or not len(reference):
        return math.sqrt(points.shape[1])
    return float(KDTree(reference).query(points)[0].mean())


def inverted_generational_distance(points: Points, reference: Points) -> float:
    """Return IGD: the mean Euclidean distance from a reference point to the nearest point."""
    return generational_distance(reference, points)


def hypervolume(points: Points) -> float:
    """Return HV: the share of the unit box that the points dominate."""
    if not len(points):
        return 0.0
    return float(moocore.hypervolume(points, ref=np.full(points.shape[1], REFERENCE)))


def spacing(points: Points) -> float:
    """Return SP: the sample standard deviation of Euclidean nearest-neighbour distances.

    It is 0 for fewer than three points. pymoo's indicator of this name is another number: it
    takes city-block distances and divides by n.
    """
    if len(points) < 2:
        return 0.0
    return float(KDTree(points).query(points, k=2)[0][:, 1].std(ddof=1))


def nondominated(values: Values, senses: Sequence[Sense]) -> list[int]:
    """Return the positions of the non-dominated points, compared exactly. Of equals, the first."""
    if not values:
        return []
    kept = moocore.is_nondominated(_ranks(values, senses), maximise=True)
    return [int(position) for position in np.flatnonzero(kept)]


def achieved_factor(front: Values, reference: Values, senses: Sequence[Sense]) -> float:
    """Return the least γ ≥ 1 with which `front` covers `reference`, both in natural units.

    It is infinite where no factor is enough, as when only 0 stands against a positive count.
    This is the multiplicative epsilon indicator, extended to zeros and to values of any size.
    """
    if not reference or not front:
        return math.inf if reference else 1.0
    values = [*front, *reference]
    ranks = _ranks(values, senses)
    logs = np.array([[log2(value) for value in point] for point in values])
    size, worst = len(front), 0.0
    for rank, log in zip(ranks[size:], logs[size:], strict=True):
        with np.errstate(invalid="ignore"):  # NaN where neither value is positive
            gaps = np.abs(logs[:size] - log)
        gaps[np.isnan(gaps)] = math.inf
        gaps[ranks[:size] >= rank] = 0
        worst = max(worst, gaps.max(axis=1).min())
    return math.exp2(worst) if worst < 1024 else math.inf


def _ranks(values: Values, senses: Sequence[Sense]) -> Points:
    """Replace each value by its rank in its objective, larger being better."""
    columns = []
    for column, sense in zip(zip(*values, strict=True), senses, strict=True):
        order = sorted(set(column), reverse=sense == "min")
        rank = {value: place for place, value in enumerate(order)}
        columns.append([rank[value] for value in column])
    return np.array(columns, dtype=np.float64).T
