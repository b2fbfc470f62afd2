"""Queries as LP or MPS files."""

import math
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from random import Random

from xor_smoo.encoding.embedding import embed_factors
from xor_smoo.encoding.form import require_paper_form
from xor_smoo.encoding.query import Query, linear_rows
from xor_smoo.errors import InputError
from xor_smoo.formats.text import write_atomically
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Encoding, Tuning
from xor_smoo.model.values import Value
from xor_smoo.versions import require


def export_query(
    problem: Problem,
    thresholds: Sequence[Value | None],
    path: str | PathLike[str],
    *,
    copies: int = 1,
    encoding: Encoding = "tuned",
    seed: int = 0,
) -> None:
    """Write the docplex model of one threshold query as an LP file, or as MPS to a `.mps` path.

    Minimised counts and chance constraints have no such query, and are refused.

    Parameters
    ----------
    thresholds
        One for each objective, in its own units, or None. A count's threshold is rounded down
        to a power of two of its models, and that exponent is the number of XORs.
    copies
        Hashed copies of each formula, an odd number.
    """
    from xor_smoo.oracles.builder import build_model

    Tuning(copies=copies, encoding=encoding)  # validates them
    require_paper_form(problem, "a hashed query")
    mps = Path(path).suffix.lower() == ".mps"
    if mps:
        require("cplex")  # docplex writes only LP by itself
    if len(thresholds) != len(problem.objectives):
        raise InputError(f"give {len(problem.objectives)} thresholds, one for each objective")
    given = {i: threshold for i, threshold in enumerate(thresholds) if threshold is not None}
    rows = linear_rows(problem, {i: t for i, t in given.items() if i in problem.linears})
    query, rng = Query.over(len(problem.decisions), rows, encoding), Random(seed)
    for i, count in problem.counts.items():
        if given.get(i, 0) > 0:
            embedding = embed_factors(count)
            level = min(max(embedding.level_of(given[i]), 0), embedding.levels + 64)
            query = query.with_majority(embedding.formula, math.floor(level), copies, rng)
    names = [_lp_name(i, name) for i, name in enumerate(problem.decisions, start=1)]
    with build_model(query, names) as model:
        text = model.export_as_mps_string() if mps else model.export_as_lp_string()
    write_atomically(Path(path), text)


def _lp_name(variable: int, name: str) -> str:
    """Return a distinct name in which nothing can be read as LP syntax."""
    return f"x{variable}_{re.sub('[^A-Za-z0-9]+', '_', name)[:64]}"
