"""Deciding a box with a satisfiability query, hashed where the box asks for a large count."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import cycle
from random import Random

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.embedding import Embedding, embed_factors
from xor_smoo.encoding.majority import binomial_copies, wrongly_unsat
from xor_smoo.encoding.query import Query
from xor_smoo.errors import TooLargeError, UnavailableError
from xor_smoo.frontier.geometry import Box, Gains, inside, stretched
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.values import times
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask
from xor_smoo.provers.protocol import Attempt, Job, Prover, box_demands, box_rows
from xor_smoo.provers.target import AIMS, Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure import structure_of

_PREFERENCE_SCALE = 10**6
_HASH_GAPS = (3.0, None, 5.0, 2.0)
_HARDEST_HASHED_AIM = 3  # a hash resolves a count only to a few powers of two
_FIRST_FOREGONE_SECONDS = 5.0
_JUST_SHORT = 1 - 1e-9  # of a corner: the thresholds of the smallest box that holds it
_START_UP_SECONDS = 0.3  # what building the query takes from a solver's time
_BUILDING_SHARE = 1.5  # of a solver's time: a hash that takes longer to build is left out
_SECONDS_PER_TERM, _SECONDS_PER_HASH_TERM = 3e-6, 5e-7  # nominal, so that a seeded run repeats


class Hashing(Prover):
    """Asks one query a job, going from hard boxes to easy ones as failures mount.

    A query that a known plan is likely to satisfy can refute nothing, and only offers another plan.
    Such a one is asked each time that the run's time has doubled.
    """

    name = "query"
    ingredient = None  # without hashing, it still asks queries that have no hash
    stateful = False

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        maximised = any(count.sense == "max" for count in run.problem.all_counts.values())
        self.hashes = maximised and "hashing" not in run.settings.tuning.without
        self._gaps, self._next_foregone = cycle(_HASH_GAPS), _FIRST_FOREGONE_SECONDS

    @staticmethod
    def declines(run: Run) -> str | None:
        problem = run.problem
        risks = all(count.sense == "min" for count in problem.all_counts.values())
        easy = len(problem.linears) < 2 and problem.feasible(bytes(len(problem.decisions)))
        if problem.counts and risks and easy:
            return "a query says nothing of a minimised count, and the rows are plainly feasible"
        return None

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        run = self.run
        gap = next(self._gaps) if self.hashes else None
        if _has_witness(run.problem, stretched(target.corner, _JUST_SHORT), target.reached, gap):
            if run.clock < self._next_foregone:
                return _pass
            self._next_foregone = 2 * run.clock
        hardest = len(AIMS) - 1 if gap is None else _HARDEST_HASHED_AIM
        return partial(
            _attempt,
            target=target,
            share=AIMS[hardest - failures % (hardest + 1)],
            gap=gap,
            risk=0.0 if gap is None else run.certificate.risk(),
            rng=run.rng("hash"),
            effort=run.effort(seconds + _START_UP_SECONDS),
        )


def _pass(_: Context) -> Attempt:
    return Attempt()


def _attempt(
    context: Context,
    target: Target,
    share: float,
    gap: float | None,
    risk: float,
    rng: Random,
    effort: Effort,
) -> Attempt:
    box = target.box(share)
    try:
        if _has_witness(context.problem, box, target.reached, None):  # only a hash can refute
            seconds = sum(context.cached(_encoded_sizes).values()) * _SECONDS_PER_TERM
            if seconds > _BUILDING_SHARE * effort.seconds:
                return Attempt()
        reply = query_box(context, box, gap, risk, rng, effort)
    except (TooLargeError, UnavailableError) as error:
        return Attempt(retired=True, note=str(error))
    if reply.decision is None:
        closed = reply.verdict == "unsat"
        return Attempt([box] if closed else [], stuck=not closed, reply=reply)
    entry = context.score(reply.decision, Accuracy(rough=True))
    answered = entry.exact and entry.feasible and inside(entry.gains, box)
    return Attempt([], [reply.decision], stuck=not answered, reply=reply)


def _has_witness(problem: Problem, box: Box, reached: list[Gains], gap: float | None) -> bool:
    """Tell whether a known plan is likely to satisfy the query for a box, hashed with this gap.

    Without a hash, any count above 0 does. A query asks nothing of a minimised count.
    """
    share, asked = 0 if gap is None else 2 ** (1 - gap), list(box)
    for i, count in problem.counts.items():
        asked[i] = times(box[i] or 0, share) if count.sense == "max" else None
    return any(inside(gains, tuple(asked)) for gains in reached)


def query_box(
    context: Context, box: Box, gap: float | None, risk: float, rng: Random, effort: Effort
) -> Reply:
    """Ask for a decision in the box. If there is one, UNSAT has probability at most `risk`.

    A hash is `gap` or more powers of two below the count that the box needs. One fixed decision
    in the box only has to survive it, so no union bound over decisions is needed. With a gap of
    None nothing is hashed, and UNSAT is certain. What the box asks of minimised counts is left
    out, which can only turn UNSAT into SAT. So is a hash that would take too long to build.
    """
    problem = context.problem
    query = Query.over(
        len(problem.decisions), box_rows(problem, box), context.settings.tuning.encoding
    )
    demands, allowance = box_demands(problem, box), _BUILDING_SHARE * effort.seconds
    for i, embedding in context.cached(_embeddings).items():
        if (threshold := demands.get(i)) is None or threshold < 0:
            continue
        level, xor_count, copies = embedding.level_above(threshold), 0, 1
        if gap is not None and level >= gap + 1:
            xor_count = math.floor(level - gap)
            confidence = math.log(len(problem.all_counts) / risk)
            copies = binomial_copies(wrongly_unsat(min(level - xor_count, 60)), confidence)
            terms = context.cached(_encoded_sizes)[i] * _SECONDS_PER_TERM
            hashes = xor_count * len(embedding.formula.counted) * _SECONDS_PER_HASH_TERM
            if (seconds := copies * (terms + hashes)) > allowance:
                xor_count, copies = 0, 1
            else:
                allowance -= seconds
        query = query.with_majority(embedding.formula, xor_count, copies, rng)
    if not query.groups:
        query = replace(query, prefer=_preference(problem))
    return ask(query, context.settings.backend, effort)


def _encoded_sizes(context: Context) -> dict[int, int]:
    """Count the literals of one copy of each formula. A row takes far more than it has terms."""
    return {
        i: sum(map(len, to_cnf(embedding.formula, keep_parities=True).clauses))
        for i, embedding in context.cached(_embeddings).items()
    }


def _embeddings(context: Context) -> dict[int, Embedding]:
    """Embed the maximised counts. A satisfiable copy cannot show that a count is small."""
    counts = context.problem.all_counts.items()
    stated = ((i, c) for i, c in counts if c.sense == "max" and not structure_of(c).no_formula)
    return {i: embed_factors(count, 0.25) for i, count in stated}


def _preference(problem: Problem) -> tuple[tuple[int, int], ...]:
    """Sum the linear objectives, so that the best witness is seldom dominated."""
    total = [Fraction(0)] * len(problem.decisions)
    for linear in problem.linears.values():
        size = max((abs(Fraction(c)) for c in linear.coefficients), default=0) or 1
        weight = Fraction(_PREFERENCE_SCALE if linear.sense == "max" else -_PREFERENCE_SCALE) / size
        total = [t + weight * Fraction(c) for t, c in zip(total, linear.coefficients, strict=True)]
    return tuple((v, round(t)) for v, t in enumerate(total, start=1) if round(t))
