"""The paper's algorithms, one short function each. Nothing here knows of workers or files."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from random import Random

from xor_smoo.encoding.majority import binomial_copies, chernoff_copies, wrongly_sat
from xor_smoo.encoding.query import Query
from xor_smoo.frontier.geometry import covers, without
from xor_smoo.methods.grid import Grid, Levels
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.protocols import Decision
from xor_smoo.model.settings import Backend, CopyRule
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask

GridOracle = Callable[[Levels], Decision | None]
"""Answers a grid point with a witness, or with None."""

_UNLIMITED = Effort()


def xor_counting(
    formula: Formula, xor_count: int, decision: Decision, rng: Random, backend: Backend = "auto"
) -> bool:
    """XOR-Counting: does a model of the formula at `decision` survive `xor_count` (l) XORs?"""
    fixed = [Row(((v, 1),), bit, bit) for v, bit in enumerate(decision, start=1)]
    query = Query.over(formula.decisions, fixed).with_majority(formula, xor_count, 1, rng)
    return ask(query, backend, _UNLIMITED).verdict == "sat"


def copies_needed(gap: int, confidence: float, rule: CopyRule = "binomial") -> int:
    """Return m for the gap l* and the confidence τ."""
    if rule == "chernoff":
        return chernoff_copies(gap, confidence)
    return binomial_copies(wrongly_sat(gap), confidence)  # the likelier of the two errors


def amplified_xor_counting(
    query: Query,
    formula: Formula,
    xor_count: int,
    gap: int,
    confidence: float,
    rng: Random,
    rule: CopyRule = "binomial",
) -> Query:
    """Amplified-XOR-Counting: add Ψ, a majority of copies that errs with chance exp(-τ)."""
    return query.with_majority(formula, xor_count, copies_needed(gap, confidence, rule), rng)


def oracle_confidence(grid: Grid, log_error: float) -> float:
    """Return τ for the error η = exp(`log_error`), with a union bound over all decisions."""
    objectives, decisions = len(grid.axes), len(grid.problem.decisions)
    return max(math.log(objectives), decisions * math.log(2)) + math.log(2) - log_error


def xor_sat(
    grid: Grid,
    levels: Levels,
    gap: int,
    log_error: float,
    rng: Random,
    *,
    rule: CopyRule = "binomial",
    backend: Backend = "auto",
    effort: Effort = _UNLIMITED,
) -> Reply:
    """XOR-SAT: find a decision that reaches a grid point in every objective, up to the gap."""
    confidence = oracle_confidence(grid, log_error)
    query = grid.linear_part(levels)
    for embedding, xor_count in grid.hashed_part(levels):
        query = amplified_xor_counting(
            query, embedding.formula, xor_count, gap, confidence, rng, rule
        )
    return ask(query, backend, effort)


def xor_smoo(top: Levels, oracle: GridOracle, *, sweep: bool = False) -> dict[Levels, Decision]:
    """XOR-SMOO: return the satisfiable grid points that no other one dominates, with witnesses."""
    found = dict(_sweep(top, oracle) if sweep else _walk(top, oracle))
    best: dict[Levels, Decision] = {}
    for levels in sorted(found, reverse=True):
        if not any(covers(other, levels) for other in best):
            best[levels] = found[levels]
    return best


def _sweep(top: Levels, oracle: GridOracle) -> Iterator[tuple[Levels, Decision]]:
    for levels in product(*(range(level + 1) for level in top)):
        if (witness := oracle(levels)) is not None:
            yield levels, witness


def _walk(top: Levels, oracle: GridOracle) -> Iterator[tuple[Levels, Decision]]:
    """Ask until every grid point is under a satisfiable one or over an unsatisfiable one.

    That proves as much as a sweep. If a point is surely satisfiable then so are all under it,
    so it cannot lie over an unsatisfiable one.
    """
    failed: list[Levels] = []

    def attempt(levels: Levels) -> Decision | None:
        if not covers(top, levels) or any(covers(levels, low) for low in failed):
            return None
        if (witness := oracle(levels)) is None:
            failed.append(levels)
        return witness

    # The least points that are under no satisfiable one, negated to be the corners of a region.
    unexplored = [(0,) * len(top)]
    while unexplored:
        levels = tuple(-level for level in unexplored[0])
        if (witness := attempt(levels)) is None:
            del unexplored[0]
            continue
        for axis in range(len(top)):
            step, galloping = 1, True
            while step:
                higher = (*levels[:axis], levels[axis] + step, *levels[axis + 1 :])
                if (better := attempt(higher)) is not None:
                    levels, witness = higher, better
                galloping = galloping and better is not None
                step = 2 * step if galloping else step // 2
        yield levels, witness
        box, floor = tuple(-level - 1 for level in levels), tuple(-level for level in top)
        unexplored = [tuple(map(int, corner)) for corner in without(unexplored, [box], floor)]
