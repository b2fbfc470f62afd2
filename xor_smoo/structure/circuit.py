"""Reading clauses as a circuit, in which each existential variable follows from lower ones."""

from collections import defaultdict
from collections.abc import Iterable, Set
from dataclasses import dataclass

from xor_smoo.model.formula import Clause
from xor_smoo.sat import satisfiable


@dataclass(frozen=True)
class Circuit:
    """A monotone circuit on literals, which is true where the clauses can be satisfied.

    Each gate is (literal, clauses): the literal is *possible* if every clause has a possible
    literal. Gates come after those that they use, and the last one, literal 0, is the output.
    Making both literals of an input possible can only raise the output.
    """

    gates: tuple[tuple[int, tuple[Clause, ...]], ...]

    @property
    def inputs(self) -> set[int]:
        """The input literals on which the output depends."""
        used = {lit for _, clauses in self.gates for clause in clauses for lit in clause}
        return used.difference(literal for literal, _ in self.gates)


def as_circuit(clauses: Iterable[Clause], inputs: Set[int]) -> Circuit | None:
    """Return the circuit, or None if some variable outside `inputs` needs a search.

    A clause belongs to its highest existential variable. The circuit is exact if, for each such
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
    return Circuit(tuple(reversed(gates)))


def _tautology(literals: Set[int]) -> bool:
    return any(-literal in literals for literal in literals)


def _satisfiable(clauses: list[Clause]) -> bool:
    from pysat.solvers import Minisat22

    forced = {clause[0] for clause in clauses if len(clause) == 1}
    if any(all(-literal in forced for literal in clause) for clause in clauses):
        return False  # an AND or OR gate, by far the commonest case
    with Minisat22(bootstrap_with=clauses) as solver:
        return bool(satisfiable(solver))
