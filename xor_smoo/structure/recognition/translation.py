"""A count's formula as rules, where propagation alone decides it."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value
from xor_smoo.structure.recognition.flows import UnitFlow, find_flow
from xor_smoo.structure.recognition.gates import find_gates
from xor_smoo.structure.recognition.horn import horn_heads, unblocked
from xor_smoo.structure.rules import Rules, arranged

Ways = defaultdict[Hashable, list[Sequence[Hashable]]]


def as_rules(count: Count) -> Rules | None:
    """Return the rules, or None if deciding a scenario takes a search.

    This covers circuits, Horn clauses under any renaming, such clauses on top of a circuit, and
    one unit of flow over arcs that those switch off.
    """
    if (flow := find_flow(count)) is not None and (rules := _reachability(flow)):
        return rules
    rules = _refutation(count.formula, count.rewards)
    if rules is None or rules.cyclic:
        return rules
    return min(rules.dual(), rules, key=lambda form: form.size)


def _refutation(formula: Formula, rewards: Sequence[tuple[int, Value]]) -> Rules | None:
    """Return rules that derive the literals which are forced, and from them each term's failure."""
    inputs = [*range(1, formula.decisions + 1), *formula.counted]
    distinct = (tuple(dict.fromkeys(clause)) for clause in to_cnf(formula).clauses)
    gates = find_gates([c for c in distinct if len(set(map(abs, c))) == len(c)], inputs)
    rest, required = gates.rest, [literal for literal, _ in rewards]
    free = {abs(x) for clause in (*rest, required) for x in clause}
    free.difference_update(inputs, gates.forcing)
    wanted = [-literal for literal in required if abs(literal) in free]
    if (heads := horn_heads(rest, free, wanted)) is None:
        rest = unblocked(rest, free.difference(map(abs, required)))
        if (heads := horn_heads(rest, free, wanted)) is None:
            return None
    ways: Ways = defaultdict(list, {x: list(bodies) for x, bodies in gates.forcing.items()})
    ways["conflict"] = [(v, -v) for v in gates.clashing]
    for clause in rest:
        head = next((literal for literal in clause if literal in heads), "conflict")
        ways[head].append([-literal for literal in clause if literal != head])
    for literal in required:
        ways["fails", literal] = [["conflict"], [-literal]]
    terms: list[tuple[Hashable, Value]] = [
        (("fails", literal) if ways["conflict"] else -literal, reward)
        for literal, reward in rewards
    ]
    given: list[Hashable] = [sign * v for v in inputs for sign in (-1, 1)]
    return arranged(formula.decisions, given, ways, terms or [("conflict", 1)], positive=False)


def _reachability(flow: UnitFlow) -> Rules | None:
    """Derive the arcs that may carry flow, and over those the nodes that the source reaches."""
    closed = _refutation(flow.rest, [(arc, 1) for arc in flow.arcs])
    if closed is None or closed.cyclic:
        return None
    usable = closed.dual()
    ways: Ways = defaultdict(list, enumerate(map(list, usable.bodies)))
    ways["at", flow.source].append([])
    for (start, end), (atom, _) in zip(flow.arcs.values(), usable.terms, strict=True):
        ways["at", end].append([("at", start), atom])
    terms: list[tuple[Hashable, Value]] = [(("at", flow.target), 1)]
    return arranged(usable.decisions, range(2 * usable.inputs), ways, terms, positive=True)
