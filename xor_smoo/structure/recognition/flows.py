"""Recognising rows that send one unit of flow from a source to a target.

Such a flow exists exactly where a simple path does, which is far quicker to decide.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count

_OUTSIDE = -1  # the node whose balance is left unstated


@dataclass(frozen=True)
class UnitFlow:
    """Each arc's variable with its two nodes, and the rest of the formula, which forces no arc."""

    arcs: dict[int, tuple[int, int]]
    source: int
    target: int
    rest: Formula


def find_flow(count: Count) -> UnitFlow | None:
    """Return the flow, if the equalities among existential variables are the balances of one."""
    formula = count.formula
    if count.rewards or formula.parities:
        return None
    inputs = {*range(1, formula.decisions + 1), *formula.counted}
    balances: list[Row] = []
    others: list[Row] = []
    for row in formula.rows:
        plain = all(v not in inputs and abs(c) == 1 for v, c in row.terms)
        equality = row.lower is not None and row.lower == row.upper and not row.guard
        (balances if plain and equality else others).append(row)
    network = _network(balances) if balances else None
    if network is None:
        return None
    arcs, source, target = network
    split = tuple(part for row in others for part in _split(row, arcs))
    rest = to_cnf(replace(formula, rows=split))
    if any(literal in arcs for clause in rest.clauses for literal in clause):
        return None  # something forces flow, so a path alone may not do
    clauses = tuple(c for c in rest.clauses if not _exclusive([-x for x in c if -x in arcs], arcs))
    return UnitFlow(arcs, source, target, replace(rest, clauses=clauses))


def _network(balances: list[Row]) -> tuple[dict[int, tuple[int, int]], int, int] | None:
    """Negate some rows, so that each variable leaves one node and enters another."""
    ends: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for node, row in enumerate(balances):
        for v, coefficient in row.terms:
            ends[v].append((node, coefficient))
    signs: dict[int, int] = {}
    for first in range(len(balances)):
        waiting = [] if first in signs else [(first, 1)]
        while waiting:
            node, sign = waiting.pop()
            if node not in signs:
                signs[node] = sign
                for v, c in balances[node].terms:
                    waiting += ((other, -sign * c * d) for other, d in ends[v] if other != node)
            elif signs[node] != sign:
                return None
    supply = {node: sign * (balances[node].lower or 0) for node, sign in signs.items()}
    supply[_OUTSIDE] = -sum(supply.values())
    if sorted(filter(None, supply.values())) != [-1, 1] or any(len(e) > 2 for e in ends.values()):
        return None
    arcs = {}
    for v, places in ends.items():
        nodes = {signs[node] * coefficient: node for node, coefficient in places}
        arcs[v] = nodes.get(1, _OUTSIDE), nodes.get(-1, _OUTSIDE)
    return arcs, max(supply, key=supply.__getitem__), min(supply, key=supply.__getitem__)


def _split(row: Row, arcs: dict[int, tuple[int, int]]) -> Iterator[Row]:
    """Restate a limit on arcs of which a simple path takes at most one, as a limit on each."""
    flows = [(v, c) for v, c in row.terms if v in arcs]
    limited = all((row.lower if c > 0 else row.upper) is None for _, c in flows)
    if limited and _exclusive([v for v, _ in flows], arcs):
        others = tuple(term for term in row.terms if term[0] not in arcs)
        yield from (replace(row, terms=(term, *others)) for term in flows)
    else:
        yield row


def _exclusive(variables: list[int], arcs: dict[int, tuple[int, int]]) -> bool:
    """Tell whether these are several arcs that share their start, their end or both nodes."""
    pairs = [arcs[v] for v in set(variables)]
    starts, ends = {s for s, _ in pairs}, {e for _, e in pairs}
    return len(pairs) > 1 and (1 in (len(starts), len(ends)) or len(starts | ends) == 2)
