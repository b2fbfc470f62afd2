"""Recognising a count of flows: balanced nodes, and one decision to open each arc."""

from dataclasses import dataclass

from xor_smoo.model.objectives import Count

_MOST_NODES = 40  # a step of the bound costs their cube


@dataclass(frozen=True)
class FlowGraph:
    """Decision i opens `arcs[i]`. At each node, what leaves less what enters is its balance."""

    arcs: tuple[tuple[int, int], ...]
    balances: tuple[int, ...]


def flow_graph(count: Count) -> FlowGraph | None:
    """Return the graph whose 0/1 flows a maximised count counts, if it is nothing else."""
    formula, n = count.formula, count.formula.decisions
    if count.weighted or count.sense != "max" or formula.parities:
        return None
    if not (2 <= len(formula.rows) <= _MOST_NODES and len(formula.clauses) == n):
        return None
    gates = {min(clause): max(clause) for clause in formula.clauses if len(clause) == 2}
    flows = {x: -literal for literal, x in gates.items()}
    if set(flows) != set(range(1, n + 1)) or set(flows.values()) != set(formula.counted):
        return None
    ends: dict[tuple[int, int], int] = {}
    balances = []
    for node, row in enumerate(formula.rows):
        if row.guard or row.lower is None or row.lower != row.upper or abs(row.lower) > n:
            return None
        ends |= dict.fromkeys(row.terms, node)
        balances.append(row.lower)
    terms = sum(len(row.terms) for row in formula.rows)
    if terms != 2 * n or ends.keys() != {(y, sign) for y in formula.counted for sign in (1, -1)}:
        return None
    arcs = tuple((ends[flows[x], 1], ends[flows[x], -1]) for x in range(1, n + 1))
    return FlowGraph(arcs, tuple(balances)) if len(set(arcs)) == n > 0 else None
