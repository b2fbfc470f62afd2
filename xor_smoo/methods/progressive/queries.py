"""The progressive method's grid, and the query that it asks at each point."""

from random import Random

from xor_smoo.encoding.embedding import Embedding
from xor_smoo.encoding.query import Query
from xor_smoo.methods.grid import Grid, Levels, even_thresholds, geometric_thresholds, linear_axis
from xor_smoo.methods.progressive.embedding import embed_roughly
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Encoding
from xor_smoo.model.values import Value

_EVEN_THRESHOLDS = 256


def base_grid(problem: Problem, encoding: Encoding = "tuned") -> Grid:
    """Return the grid for the power 1."""
    axes: dict[int, Embedding | tuple[Value, ...]] = {
        i: embed_roughly(count) for i, count in problem.counts.items()
    }
    for i, linear in problem.linears.items():
        thresholds = even_thresholds(linear, _EVEN_THRESHOLDS)
        axes[i] = linear_axis(linear, thresholds + geometric_thresholds(linear, 1 / 16))
    return Grid(problem, tuple(axes[i] for i in sorted(axes)), encoding)


def seeded_query(grid: Grid, levels: Levels, copies: int, seed: int) -> Query:
    """Return the query at a grid point. The seed and the thresholds alone fix its hashes."""
    limits = [(row.lower, row.upper) for row in grid.linear_part(levels).rows]
    xors = [levels[i] for i in grid.problem.counts]
    return grid.query(levels, copies, Random(f"{seed}/{limits}/{xors}/{copies}"))
