"""Variations on the progressive method's query, to find out what lets hashing steer a search."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

from experiments.campaign.plan import Hashes
from xor_smoo.encoding.embedding import Embedding
from xor_smoo.encoding.query import Ballot, Query
from xor_smoo.methods.grid import Grid, Levels
from xor_smoo.methods.progressive.completion import completed, harmless_literals
from xor_smoo.methods.progressive.queries import seeded_query
from xor_smoo.model.formula import Parity


def varied_query(hashes: Hashes, grid: Grid, levels: Levels, copies: int, seed: int) -> Query:
    """Return the query at a grid point, changed in one way.

    "none" drops the XORs and keeps the copies. "sparse" gives an XOR over n variables about
    2 log2 n of them, in place of n / 2. "start" offers the solver the control's plan as a MIP
    start. "objective" asks it to take as many harmless decisions as it can.
    """
    query, rng = seeded_query(grid, levels, copies, seed), Random(seed)
    hashed = [embedding for embedding, _ in grid.hashed_part(levels)]
    if hashes == "none":
        return _rehashed(query, hashed, lambda parity, counted: None)
    if hashes == "sparse":
        return _rehashed(query, hashed, lambda parity, counted: _thinned(parity, counted, rng))
    harmless, empty = harmless_literals(grid.problem), bytes(query.decisions)
    if hashes == "objective":
        return replace(query, prefer=tuple((abs(v), 1 if v > 0 else -1) for v in harmless))
    if hashes == "start" and query.required.holds(empty):
        return replace(query, start=completed(empty, query.rows, harmless, "cheapest", rng))
    return query


def _rehashed(
    query: Query, hashed: list[Embedding], change: Callable[[Parity, int], Parity | None]
) -> Query:
    """Change or drop each copy's XORs. They follow the parities of the formula itself."""

    def changed(ballot: Ballot, own: int) -> Ballot:
        copy = ballot.formula
        xors = filter(None, (change(xor, len(copy.counted)) for xor in copy.parities[own:]))
        return replace(ballot, formula=replace(copy, parities=(*copy.parities[:own], *xors)))

    groups = tuple(
        tuple(changed(ballot, len(embedding.formula.parities)) for ballot in group)
        for embedding, group in zip(hashed, query.groups, strict=True)
    )
    return replace(query, groups=groups)


def _thinned(parity: Parity, counted: int, rng: Random) -> Parity:
    kept = 4 * math.log2(counted + 1) / max(counted, 1)
    return Parity(tuple(v for v in parity.variables if rng.random() < kept), parity.odd)
