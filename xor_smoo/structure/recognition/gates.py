"""Finding the variables that clauses define, under any numbering."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from xor_smoo.model.formula import Clause

_WIDEST_TRUTH_TABLE = 10  # inputs of a gate that is neither AND nor OR


@dataclass(frozen=True)
class Gates:
    """`forcing[literal]` lists sets of literals that force it. One of v and -v is always forced.

    `clashing` holds the variables of which both may be, and `rest` the clauses that define nothing.
    """

    forcing: dict[int, list[Clause]]
    clashing: list[int]
    rest: list[Clause]


def find_gates(clauses: Sequence[Clause], inputs: Iterable[int]) -> Gates:
    """Peel off definitions, from the inputs upwards."""
    known = set(inputs)
    unknown = [{abs(literal) for literal in clause} - known for clause in clauses]
    users: defaultdict[int, list[int]] = defaultdict(list)
    owned: defaultdict[int, list[int]] = defaultdict(list)
    for number, variables in enumerate(unknown):
        for v in variables:
            users[v].append(number)
            if len(variables) == 1:
                owned[v].append(number)
    gates, defining = Gates({}, [], []), set[Clause]()
    changed = set(owned)
    while changed:
        candidates, changed = sorted(changed - known), set()
        for v in candidates:
            own = [clauses[number] for number in owned[v] if len(clauses[number]) > 1]
            if definition := _and_gate(v, own) or _and_gate(-v, own) or _any_gate(v, own, gates):
                known.add(v)
                defining.update(definition)
                for literal in (v, -v):
                    forced = (clause for clause in definition if literal in clause)
                    gates.forcing[literal] = [tuple(-x for x in c if x != literal) for c in forced]
                for number in users[v]:
                    unknown[number].remove(v)
                    if len(unknown[number]) == 1:
                        changed |= unknown[number]
                        owned[min(unknown[number])].append(number)
    gates.rest.extend(clause for clause in clauses if clause not in defining)
    return gates


def _and_gate(output: int, clauses: list[Clause]) -> list[Clause] | None:
    implied = {sum(c) + output: c for c in clauses if len(c) == 2 and -output in c}
    for clause in clauses:
        if output in clause and all(-x in implied for x in clause if x != output):
            return [clause, *(implied[-x] for x in clause if x != output)]
    return None


def _any_gate(v: int, clauses: list[Clause], gates: Gates) -> list[Clause] | None:
    """Try a truth table, held as an integer with a bit for each assignment of the inputs."""
    inputs = {abs(literal) for clause in clauses for literal in clause} - {v}
    if len(inputs) > _WIDEST_TRUTH_TABLE or len({v in clause for clause in clauses}) < 2:
        return None
    everywhere = 2**2 ** len(inputs) - 1
    false = {u: everywhere // (2**2**place + 1) for place, u in enumerate(inputs)}
    forced = {True: 0, False: 0}
    for clause in clauses:
        where = everywhere
        for literal in clause:
            if abs(literal) != v:
                where &= false[literal] if literal > 0 else ~false[-literal]
        forced[v in clause] |= where
    if forced[True] | forced[False] != everywhere:
        return None
    if forced[True] & forced[False]:
        gates.clashing.append(v)
    return clauses
