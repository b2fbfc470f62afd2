"""The same problem as another person might have written it."""

from dataclasses import replace
from random import Random

from xor_smoo.model.factor import Digit
from xor_smoo.model.formula import Row
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem

_REDUNDANT_CLAUSES = 20  # of each kind


def restated(problem: Problem, rng: Random) -> Problem:
    """Return an equal problem, in which each count is written untidily."""
    objectives = [
        _shuffled(_padded(o, rng), rng) if isinstance(o, Count) else o for o in problem.objectives
    ]
    return Problem(problem.decisions, objectives, problem.constraints)


def _padded(count: Count, rng: Random) -> Count:
    """Add repeated and subsumed clauses, a row that always holds, and a twin of one variable."""
    formula = count.formula
    long = [clause for clause in formula.clauses if len(clause) > 1]
    repeated = rng.choices(formula.clauses, k=_REDUNDANT_CLAUSES)
    subsumed = [
        (*clause, rng.choice((-1, 1)) * rng.randint(1, formula.variables))
        for clause in rng.choices(long, k=_REDUNDANT_CLAUSES)
    ]
    (original, *others), twin = rng.choice(long), formula.variables + 1
    twinned = [(-original, twin), (original, -twin), (twin, *others)]
    row = Row(tuple((v, 1) for v in formula.counted[:3]), None, 3)
    clauses = (*formula.clauses, *repeated, *subsumed, *twinned)
    padded = replace(formula, variables=twin, clauses=clauses, rows=(*formula.rows, row))
    return replace(count, formula=padded)


def _shuffled(count: Count, rng: Random) -> Count:
    """Renumber all variables but the decisions, and reorder the clauses."""
    formula = count.formula
    free = range(formula.decisions + 1, formula.variables + 1)
    numbers = [*range(formula.decisions + 1), *rng.sample(free, len(free))]

    def renamed(literal: int) -> int:
        return numbers[literal] if literal >= 0 else -numbers[-literal]

    formula = formula.renamed(renamed, formula.decisions, formula.variables)
    factors = [
        replace(f, scope=tuple(Digit(tuple(map(renamed, d.bits)), d.size) for d in f.scope))
        for f in count.factors
    ]
    return replace(
        count,
        formula=replace(formula, clauses=tuple(rng.sample(formula.clauses, len(formula.clauses)))),
        factors=tuple(factors),
        rewards=tuple((renamed(literal), reward) for literal, reward in count.rewards),
    )
