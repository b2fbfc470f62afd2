"""Deciding a box with a satisfiability query, hashed where the box asks for a large count."""

import math
from dataclasses import replace
from fractions import Fraction
from random import Random

from xor_smoo.encoding.embedding import Embedding, embed_factors
from xor_smoo.encoding.majority import binomial_copies, wrongly_unsat
from xor_smoo.encoding.query import Query, linear_rows
from xor_smoo.frontier.geometry import Box
from xor_smoo.model.formula import Row
from xor_smoo.model.problem import Problem
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask
from xor_smoo.runtime.context import Context

_PREFERENCE_SCALE = 10**6


def box_rows(problem: Problem, box: Box) -> list[Row]:
    """Return the constraints, and rows for the box's thresholds on linear objectives."""
    thresholds = {}
    for i, linear in problem.linears.items():
        if (threshold := box[i]) is not None:
            gain = (Fraction(threshold) // linear.step + 1) * linear.step  # the next one above
            thresholds[i] = gain if linear.sense == "max" else -gain
    return linear_rows(problem, thresholds)


def query_box(
    context: Context, box: Box, gap: float | None, risk: float, rng: Random, effort: Effort
) -> Reply:
    """Ask for a decision in the box. If there is one, UNSAT has probability at most `risk`.

    A hash is `gap` or more powers of two below the count that the box needs. One fixed decision
    in the box only has to survive it, so no union bound over decisions is needed. With a gap of
    None nothing is hashed, and UNSAT is certain.
    """
    problem = context.problem
    query = Query.over(
        len(problem.decisions), box_rows(problem, box), context.settings.tuning.encoding
    )
    for i, embedding in context.cached(_embeddings).items():
        if (threshold := box[i]) is None or threshold < 0:
            continue
        level, xor_count, copies = embedding.level_above(threshold), 0, 1
        if gap is not None and level >= gap + 1:
            xor_count = math.floor(level - gap)
            confidence = math.log(len(problem.counts) / risk)
            copies = binomial_copies(wrongly_unsat(min(level - xor_count, 60)), confidence)
        query = query.with_majority(embedding.formula, xor_count, copies, rng)
    if not query.groups:
        query = replace(query, prefer=_preference(problem))
    return ask(query, context.settings.backend, effort)


def _embeddings(context: Context) -> dict[int, Embedding]:
    return {i: embed_factors(count, 0.25) for i, count in context.problem.counts.items()}


def _preference(problem: Problem) -> tuple[tuple[int, int], ...]:
    """Sum the linear objectives, so that the best witness is seldom dominated."""
    total = [Fraction(0)] * len(problem.decisions)
    for linear in problem.linears.values():
        size = max((abs(Fraction(c)) for c in linear.coefficients), default=0) or 1
        weight = Fraction(_PREFERENCE_SCALE if linear.sense == "max" else -_PREFERENCE_SCALE) / size
        total = [t + weight * Fraction(c) for t, c in zip(total, linear.coefficients, strict=True)]
    return tuple((v, round(t)) for v, t in enumerate(total, start=1) if round(t))
