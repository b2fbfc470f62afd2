"""A run's front over time."""

from collections.abc import Callable
from dataclasses import dataclass

from xor_smoo.model.values import Value

Front = tuple[tuple[Value, ...], ...]
"""Each point's objective values, in natural units."""

_GROWTH = 1.15


@dataclass(frozen=True)
class Snapshot:
    """What a solver held at one moment, by its own scores."""

    seconds: float
    front: Front
    gamma: float | None = None


class History:
    """Keeps snapshots at least 15% apart in time, so that an hour needs under a hundred."""

    def __init__(self) -> None:
        self._snapshots: list[Snapshot] = []
        self._due = 0.0

    def offer(self, seconds: float, front: Callable[[], Front], gamma: float | None = None) -> None:
        """Take a snapshot if one is due. `front` is called only then."""
        if seconds >= self._due:
            self._keep(Snapshot(seconds, front(), gamma))

    def close(self, last: Snapshot) -> tuple[Snapshot, ...]:
        """Add the final state and return the snapshots, each different from the one before."""
        self._keep(last)
        return tuple(self._snapshots)

    def _keep(self, snapshot: Snapshot) -> None:
        previous = self._snapshots[-1] if self._snapshots else Snapshot(0, ())
        if (snapshot.front, snapshot.gamma) != (previous.front, previous.gamma):
            self._snapshots.append(snapshot)
            self._due = snapshot.seconds * _GROWTH
