"""Which grid point to ask next.

A *lane* fixes thresholds on the linear objectives, a number of copies and a power. It climbs the
other axes for as long as its queries are satisfiable. A finished lane makes way for a new one
between those before it, so the front is spread out whenever the run stops.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

from xor_smoo.encoding.embedding import Embedding
from xor_smoo.methods.grid import Grid, Levels
from xor_smoo.model.result import Verdict


@dataclass(frozen=True)
class Size:
    """The copies (m) and power (T) of a query. More of either tells closer counts apart."""

    copies: int
    power: int

    @property
    def cost(self) -> float:
        """About how much longer a query takes than one with a single formula."""
        return math.pow(self.copies * self.power, 1.5)

    def grid(self, base: Grid) -> Grid:
        axes = (a.raised(self.power) if isinstance(a, Embedding) else a for a in base.axes)
        return replace(base, axes=tuple(axes))


@dataclass
class Lane:
    """`levels` is the point to climb from, and `steps` how far to try next on each axis.

    A lane that starts from a guess first backs off, by `retreat` levels, until it is satisfiable.
    """

    size: Size
    grid: Grid
    levels: Levels
    climbing: Sequence[int]
    leanings: Sequence[float]
    steps: dict[int, int]
    retreat: int = 0
    galloping: bool = True
    timed_out: bool = False

    def next_point(self, rng: Random) -> tuple[Levels, int | None]:
        """Return the point to ask, and the axis on which it is a step up."""
        if self.retreat:
            return self.levels, None
        (axis,) = rng.choices(list(self.steps), [self.leanings[i] for i in self.steps])
        level = min(self.levels[axis] + self.steps[axis], self.grid.top[axis])
        return (*self.levels[:axis], level, *self.levels[axis + 1 :]), axis

    def answer(self, levels: Levels, axis: int | None, verdict: Verdict) -> bool:
        """Take in the verdict on `next_point`, and tell whether the lane goes on."""
        self.timed_out |= verdict == "unknown"
        if axis is None:
            if verdict == "sat":
                self.retreat = 0
                return True
            self.levels = tuple(
                max(level - self.retreat, 0) if i in self.climbing else level
                for i, level in enumerate(levels)
            )
            self.retreat *= 2
            return self.levels != levels
        self.galloping &= verdict == "sat"
        step = 2 * self.steps[axis] if self.galloping else self.steps[axis] // 2
        if verdict == "sat":
            self.levels, step = levels, max(step, 1) * (levels[axis] < self.grid.top[axis])
        self.steps = {i: s for i, s in (self.steps | {axis: step}).items() if s}
        return bool(self.steps)


def new_lane(number: int, size: Size, grid: Grid, finished: Sequence[Lane], rng: Random) -> Lane:
    """Start a lane at its `placement`, with a few XORs fewer than the nearest finished one."""
    counts, top = grid.problem.counts, grid.top
    climbing = list(counts) or [0]
    levels = list(placement(number, grid))
    leanings = [rng.random() + 0.01 for _ in top]
    lane = Lane(size, grid, tuple(levels), climbing, leanings, dict.fromkeys(climbing, 1))
    if not finished or not counts:
        return lane

    def distance(other: Lane) -> tuple[int, bool]:
        apart = sum(abs(other.levels[i] - levels[i]) for i in grid.problem.linears)
        return apart, other.size != size

    nearest = min(reversed(finished), key=distance)
    for i in counts:
        xors = (nearest.levels[i] - 1) * size.power // nearest.size.power
        levels[i] = max(xors + 1 - rng.randint(0, size.power + 1), 0)
    return replace(lane, levels=tuple(levels), retreat=size.power)


def placement(number: int, grid: Grid) -> Levels:
    """Return a lane's linear thresholds, from a low-discrepancy sequence. Counts get none."""
    climbing = list(grid.problem.counts) or [0]
    return tuple(
        0 if i in climbing else int(number * _stride(i) % 1 * (most + 1))
        for i, most in enumerate(grid.top)
    )


def _stride(axis: int) -> float:
    """Return an irrational step, whose multiples fill [0, 1) evenly; another for each axis."""
    return (axis + 1 + math.sqrt((axis + 1) ** 2 + 4)) / 2 % 1
