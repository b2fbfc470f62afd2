"""Recognising rows that are the balances of a flow.

One unit of flow over existential arcs exists exactly where a simple path does, which is far quicker
to decide. Where the arcs are counted instead, the count is a number of 0/1 flows.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, product

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.formula import Clause, Formula, Row
from xor_smoo.model.objectives import Count

_OUTSIDE = -1  # the node whose balance is left unstated


@dataclass(frozen=True)
class UnitFlow:
    """Each arc's variable with its two nodes, and the rest of the formula, which forces no arc."""

    arcs: dict[int, tuple[int, int]]
    source: int
    target: int
    rest: Formula


@dataclass(frozen=True)
class FlowGraph:
    """A count of the 0/1 flows over the open `arcs`.

    Arc k is open if decision `gates[k]`, numbered from 0, is taken, and always if that is None.
    At each node, what leaves less what enters is its balance.
    """

    arcs: tuple[tuple[int, int], ...]
    gates: tuple[int | None, ...]
    balances: tuple[int, ...]


def find_counted_flows(count: Count) -> FlowGraph | None:
    """Return the graph whose flows a plain count counts, if it is nothing else.

    A balance may be negated, and one may be left out. A gate may be a clause or a row.
    """
    formula = count.formula
    balances = [row for row in formula.rows if _is_balance(row)]
    if count.weighted or formula.parities or not balances:
        return None
    others = tuple(row for row in formula.rows if not _is_balance(row))
    if any(len(row.terms) > 2 for row in others) or (network := _network(balances)) is None:
        return None
    arcs, supply = network
    if arcs.keys() != set(formula.counted):
        return None
    gates: dict[int, int] = {}
    for clause in chain(formula.clauses, *map(_as_clauses, others)):
        flow, decision = -min(clause, default=0), max(clause, default=0)
        is_gate = len(clause) == 2 and flow in arcs and 0 < decision <= formula.decisions
        if not is_gate or gates.setdefault(flow, decision - 1) != decision - 1:
            return None
    if not any(_OUTSIDE in ends for ends in arcs.values()) and not supply[_OUTSIDE]:
        del supply[_OUTSIDE]
    nodes = {node: place for place, node in enumerate(sorted(supply))}
    flows = sorted(arcs, key=lambda flow: (gates.get(flow, -1), arcs[flow]))
    return FlowGraph(
        tuple((nodes[arcs[flow][0]], nodes[arcs[flow][1]]) for flow in flows),
        tuple(map(gates.get, flows)),
        tuple(map(supply.__getitem__, nodes)),
    )


def _is_balance(row: Row) -> bool:
    plain = all(abs(c) == 1 for _, c in row.terms)
    return plain and row.lower is not None and row.lower == row.upper and not row.guard


def _as_clauses(row: Row) -> Iterator[Clause]:
    """Yield a clause for each assignment that breaks a short row."""
    for bits in product((0, 1), repeat=len(row.terms)):
        chosen = list(zip(row.terms, bits, strict=True))
        if not row.admits(sum(c * bit for (_, c), bit in chosen)):
            yield (*(-v if bit else v for (v, _), bit in chosen), *filter(None, [-row.guard]))


def find_flow(count: Count) -> UnitFlow | None:
    """Return the flow, if the equalities among existential variables are the balances of one."""
    formula = count.formula
    if count.rewards or formula.parities:
        return None
    inputs = {*range(1, formula.decisions + 1), *formula.counted}
    balances: list[Row] = []
    others: list[Row] = []
    for row in formula.rows:
        existential = inputs.isdisjoint(v for v, _ in row.terms)
        (balances if existential and _is_balance(row) else others).append(row)
    if not balances or (network := _network(balances)) is None:
        return None
    arcs, supply = network
    if sorted(filter(None, supply.values())) != [-1, 1]:
        return None
    source, target = max(supply, key=supply.__getitem__), min(supply, key=supply.__getitem__)
    split = tuple(part for row in others for part in _split(row, arcs))
    rest = to_cnf(replace(formula, rows=split))
    if any(literal in arcs for clause in rest.clauses for literal in clause):
        return None  # something forces flow, so a path alone may not do
    clauses = tuple(c for c in rest.clauses if not _exclusive([-x for x in c if -x in arcs], arcs))
    return UnitFlow(arcs, source, target, replace(rest, clauses=clauses))


def _network(balances: list[Row]) -> tuple[dict[int, tuple[int, int]], dict[int, int]] | None:
    """Negate some rows, so that each variable leaves one node and enters another.

    Return those two nodes for each variable, and each node's supply.
    """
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
    if any(len(places) > 2 for places in ends.values()):
        return None
    arcs = {}
    for v, places in ends.items():
        nodes = {signs[node] * coefficient: node for node, coefficient in places}
        arcs[v] = nodes.get(1, _OUTSIDE), nodes.get(-1, _OUTSIDE)
    return arcs, supply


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
