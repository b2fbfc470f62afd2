"""The docplex model of one progressive query, for users to hold, solve or export."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING

from xor_smoo.encoding.embedding import Embedding
from xor_smoo.encoding.form import require_paper_form
from xor_smoo.formats.text import write_atomically
from xor_smoo.methods.progressive.lanes import Size
from xor_smoo.methods.progressive.queries import base_grid, seeded_query
from xor_smoo.model.arguments import by_name, file_path
from xor_smoo.model.numbers import is_blank, rational
from xor_smoo.model.problem import Problem, require_problem
from xor_smoo.model.settings import Encoding, Tuning, read_seed
from xor_smoo.model.values import Value
from xor_smoo.versions import require

if TYPE_CHECKING:
    from docplex.mp.model import Model

Thresholds = Sequence[Value | None] | Mapping[str, Value | None]

_SPARE_XORS = 64  # beyond one for each counted variable; with so many, no hash has a solution
_ROUND_OFF = 1e-9


def query_model(
    problem: Problem,
    thresholds: Thresholds,
    *,
    copies: int = 1,
    power: int = 1,
    encoding: Encoding = "tuned",
    seed: int | None = 0,
) -> "Model":
    """Return the docplex model of the query "does some decision reach these thresholds?".

    It is the model that `solve(method="progressive")` solves when it first asks these thresholds
    with the same seed, copies, power and encoding. Variables and rows are named for their role,
    objective and copy, as in ``vote_summer_2``. The first variables are the decisions, in order.
    Minimised counts and chance constraints have no such query, and are refused.

    Parameters
    ----------
    problem
        The problem.
    thresholds
        One for each objective, in its own units, or None. A count's threshold is rounded down
        to a power of two of its models, and that exponent is the number of XORs.
    copies
        Hashed copies of each formula, an odd number.
    power
        The paper's T: each copy counts the product of this many instances of the formula.
    encoding
        "literal" has the paper's biconditionals; "tuned" has the same answers, sooner.
    seed
        Seeds the hashes.
    """
    from xor_smoo.oracles.builder import Names, build_model

    require_problem(problem)
    tuning = Tuning(copies=copies, power=power, encoding=encoding)  # checks all three
    require_paper_form(problem, "a hashed query")
    size = Size(tuning.copies or 1, tuning.power or 1)
    grid = size.grid(base_grid(problem, tuning.encoding))
    axes, levels = list(grid.axes), [0] * len(grid.axes)
    for i, threshold in enumerate(_read_thresholds(problem, thresholds)):
        if threshold is None:
            continue
        if not isinstance(axis := axes[i], Embedding):
            axes[i], levels[i] = (threshold,), 1
        elif threshold > axis.offset:
            xors = min(axis.level_of(threshold) + _ROUND_OFF, axis.levels + _SPARE_XORS)
            levels[i] = 1 + max(math.floor(xors), 0)
    grid = replace(grid, axes=tuple(axes))
    query = seeded_query(grid, tuple(levels), size.copies, read_seed(seed))
    objectives = _lp_names([objective.name for objective in problem.objectives])
    names = Names(
        _lp_names(problem.decisions),
        [f"constraint_{number + 1}" for number in range(len(problem.rows))]
        + [f"threshold_{objectives[i]}" for i in problem.linears if levels[i]],
        [objectives[i] for i in problem.counts if levels[i]],
    )
    return build_model(query, names)


def export_query(
    problem: Problem,
    thresholds: Thresholds,
    path: str | PathLike[str],
    *,
    copies: int = 1,
    encoding: Encoding = "tuned",
    seed: int | None = 0,
) -> None:
    """Write the `query_model` of these arguments as an LP file, or as MPS to a `.mps` path."""
    file = file_path(path, "path")
    mps = file.suffix.lower() == ".mps"
    if mps:
        require("cplex")  # docplex writes only LP by itself
    with query_model(problem, thresholds, copies=copies, encoding=encoding, seed=seed) as model:
        text = model.export_as_mps_string() if mps else model.export_as_lp_string()
    write_atomically(file, text)


def _read_thresholds(problem: Problem, thresholds: Thresholds) -> list[Value | None]:
    names = [objective.name for objective in problem.objectives]
    given = by_name(thresholds, names, "thresholds", "objective", absent=None)
    return [None if is_blank(value) else rational(value, "thresholds") for value in given]


def _lp_names(names: Sequence[str]) -> list[str]:
    """Drop whatever could be read as LP syntax. If two names then agree, number them all."""
    safe = [re.sub("[^A-Za-z0-9]+", "_", name)[:64] for name in names]
    if len(set(safe)) == len(safe):
        return safe
    return [f"{number}_{name}" for number, name in enumerate(safe, start=1)]
