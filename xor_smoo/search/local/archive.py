"""The plans that a search has found, of which none covers another."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.front import Entry
from xor_smoo.search.local.landscape import ZERO, Vector

_NEAREST = 60  # members that a move is compared with: more is slower and seldom ranks otherwise


class Archive:
    def __init__(self, entries: list[Entry], positions: NDArray[np.float64]) -> None:
        self.entries, self.positions = entries, positions

    def covers(self, position: Vector) -> bool:
        return bool((self.positions >= position - 1e-13).all(axis=1).any())

    def add(self, entry: Entry, position: Vector) -> bool:
        if self.covers(position):
            return False
        kept = (position < self.positions).any(axis=1)
        if not kept.all():
            self.entries = [self.entries[k] for k in np.flatnonzero(kept)]
        self.entries.append(entry)
        self.positions = np.vstack((self.positions[kept], position))
        return True

    def merits(self, positions: NDArray[np.float64], near: Vector) -> Vector:
        """Return how far each position is ahead of the members `near` one, or behind them."""
        held = self.positions
        if not len(held):
            held = np.array([near])
        if len(held) > _NEAREST:
            distances = np.abs((held - near) / spread(held)).sum(axis=1)
            held = held[np.argpartition(distances, _NEAREST)[:_NEAREST]]
        ahead = np.full((len(positions), len(held)), -np.inf, np.float32)
        for mine, theirs, unit in zip(positions.T, held.T, spread(held), strict=True):
            centre = np.median(theirs)
            mine, theirs = ((values - centre) / unit for values in (mine, theirs))
            np.maximum(ahead, np.subtract.outer(mine, theirs, dtype=np.float32), out=ahead)
        merits: Vector = ahead.min(axis=1).astype(np.float64)
        return merits


def spread(positions: NDArray[np.float64]) -> Vector:
    """Return the range on each axis, leaving out counts of 0."""
    real = np.abs(positions) < -ZERO
    highs = positions.max(axis=0, where=real, initial=-np.inf)
    lows = positions.min(axis=0, where=real, initial=np.inf)
    return np.where(highs > lows, highs - lows, 1.0)
