"""The Plaisted-Greenbaum encoding, which keeps of each gate the direction that the output needs."""

from collections import defaultdict
from collections.abc import Iterable, Set
from dataclasses import replace

from xor_smoo.model.formula import Clause, Formula
from xor_smoo.sat import satisfiable


def one_sided(formula: Formula) -> Formula:
    """Return an equal formula with one-sided gates, or the same if its clauses are no circuit."""
    inputs = {*range(1, formula.decisions + 1), *formula.counted}
    if formula.rows or formula.parities or (gates := _needs(formula.clauses, inputs)) is None:
        return formula
    names: dict[int, int] = {}
    clauses: list[Clause] = []
    for literal, needs in gates:
        names[literal] = formula.variables + len(names) + 1
        unless = (-names[literal],) if literal else ()
        clauses += ((*unless, *(names.get(lit, lit) for lit in need)) for need in needs)
    return replace(formula, variables=formula.variables + len(names), clauses=tuple(clauses))


def _needs(
    clauses: Iterable[Clause], inputs: Set[int]
) -> list[tuple[int, tuple[Clause, ...]]] | None:
    """Return each wanted literal with the clauses that it needs, and last the output, literal 0.

    A clause belongs to its highest existential variable. That is exact if, for each such
    variable, its own clauses leave it at most one value, or all other clauses want the same one.
    """
    needs: defaultdict[int, list[Clause]] = defaultdict(list)
    for clause in clauses:
        literals = set(clause)
        if not _tautology(literals):
            owner = max((lit for lit in literals if abs(lit) not in inputs), key=abs, default=0)
            needs[-owner].append(tuple(sorted(literals - {owner})))
    used = {lit for rests in needs.values() for rest in rests for lit in rest}
    hidden = sorted({abs(lit) for lit in (*needs, *used) if lit} - inputs)
    for v in hidden:
        if v in used and -v in used and _satisfiable(needs[v] + needs[-v]):
            return None
        if not all(_tautology({*a, *b}) for a in needs[v] for b in needs[-v]):
            needs[0].append((v, -v))

    gates, wanted = [], {0}
    for literal in (0, *(sign * v for v in reversed(hidden) for sign in (1, -1))):
        if literal in wanted:
            rests = ((),) if () in needs[literal] else tuple(needs[literal])
            gates.append((literal, rests))
            wanted.update(lit for rest in rests for lit in rest)
    return gates[::-1]


def _tautology(literals: Set[int]) -> bool:
    return any(-literal in literals for literal in literals)


def _satisfiable(clauses: list[Clause]) -> bool:
    from pysat.solvers import Minisat22

    forced = {clause[0] for clause in clauses if len(clause) == 1}
    if any(all(-literal in forced for literal in clause) for clause in clauses):
        return False  # an AND or OR gate, by far the commonest case
    with Minisat22(bootstrap_with=clauses) as solver:
        return bool(satisfiable(solver))
