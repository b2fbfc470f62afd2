"""Removing from a formula what says nothing, so that engines see one problem however it is put."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from xor_smoo.model.formula import Clause, Formula, Row
from xor_smoo.model.objectives import Count

_MOST_COMPARISONS = 10**7  # in the search for subsumed clauses, which then stops


def tidy(count: Count) -> Count:
    """Return an equal count, or the same object if there is nothing to remove.

    Tautologies, repeated and subsumed clauses, and rows that always hold or repeat are dropped.
    An existential variable that is equivalent to another gives way to it. The other variables
    keep their numbers.
    """
    formula = count.formula
    clauses = _distinct(formula.clauses)
    standing_for = _equivalents(clauses, formula)

    def renamed(literal: int) -> int:
        return standing_for.get(literal, literal)

    if standing_for:
        formula = formula.renamed(renamed, formula.decisions, formula.variables)
        clauses = _distinct(formula.clauses)
    clauses = _unsubsumed(clauses)
    rows = tuple(row for row in dict.fromkeys(formula.rows) if not _always_holds(row))
    parities = tuple(dict.fromkeys(formula.parities))
    kept = len(clauses), len(rows), len(parities)
    if not standing_for and kept == tuple(
        map(len, (formula.clauses, formula.rows, formula.parities))
    ):
        return count
    return replace(
        count,
        formula=replace(formula, clauses=tuple(clauses), rows=rows, parities=parities),
        rewards=tuple((renamed(literal), reward) for literal, reward in count.rewards),
    )


def _distinct(clauses: Iterable[Clause]) -> list[Clause]:
    first: dict[frozenset[int], Clause] = {}
    for clause in clauses:
        literals = frozenset(clause)
        if len(set(map(abs, literals))) == len(literals):
            first.setdefault(literals, tuple(dict.fromkeys(clause)))
    return list(first.values())


def _equivalents(clauses: Sequence[Clause], formula: Formula) -> dict[int, int]:
    """Map each existential literal that two clauses make equal to another onto that one.

    The variables of rows and parities stay, as those take no negated literal.
    """
    pairs = {frozenset(clause) for clause in clauses if len(clause) == 2}
    fixed = {*range(1, formula.decisions + 1), *formula.counted}
    fixed.update(v for row in formula.rows for v, _ in row.terms)
    fixed.update(v for parity in formula.parities for v in parity.variables)
    parent: dict[int, int] = {}

    def root(literal: int) -> int:
        while literal in parent:
            literal = parent[literal]
        return literal

    for a, b in sorted(map(sorted, pairs)):
        if frozenset((-a, -b)) in pairs:
            kept, gone = sorted((root(a), root(-b)), key=lambda x: (abs(x) not in fixed, abs(x)))
            if abs(gone) != abs(kept) and abs(gone) not in fixed:
                parent[gone], parent[-gone] = kept, -kept
    return {literal: root(literal) for literal in parent}


def _unsubsumed(clauses: Sequence[Clause]) -> list[Clause]:
    """Drop each clause that holds another. A unit drops none, as that would break up gates."""
    uses = Counter(literal for clause in clauses for literal in clause)
    watching: defaultdict[int, list[frozenset[int]]] = defaultdict(list)
    dropped, comparisons = set(), 0
    for clause in sorted((clause for clause in clauses if len(clause) > 1), key=len):
        literals = frozenset(clause)
        if (comparisons := comparisons + sum(len(watching[x]) for x in clause)) > _MOST_COMPARISONS:
            break
        if any(shorter < literals for x in clause for shorter in watching[x]):
            dropped.add(clause)
        else:
            watching[min(clause, key=uses.__getitem__)].append(literals)
    return [clause for clause in clauses if clause not in dropped]


def _always_holds(row: Row) -> bool:
    least, most = (sum(c for _, c in row.terms if sign * c > 0) for sign in (-1, 1))
    return row.admits(least) and row.admits(most)
