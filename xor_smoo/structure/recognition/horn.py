"""Reading clauses as Horn clauses, by choosing which value of each variable is derived."""

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set

from xor_smoo.model.formula import Clause

_MOST_RESOLVENTS = 200  # tried for one literal; a blocked clause seldom has more partners


def horn_heads(clauses: Sequence[Clause], free: Set[int], wanted: Iterable[int]) -> set[int] | None:
    """Return a literal of each `free` variable, with the `wanted`, so that no clause has two.

    This is 2-SAT, so a choice that propagates without a conflict never has to be undone.
    """
    holders = _holders(clauses, free)
    heads: set[int] = set()

    def choose(literals: Iterable[int]) -> bool:
        chosen, waiting = set(), list(literals)
        while waiting:
            literal = waiting.pop()
            if -literal in chosen or -literal in heads:
                return False
            if literal not in chosen and literal not in heads:
                chosen.add(literal)
                for clause in holders[literal]:
                    waiting += (-x for x in clause if x != literal and abs(x) in free)
        heads.update(chosen)
        return True

    if choose(wanted) and all(choose([-v]) or choose([v]) for v in sorted(free)):
        return heads
    return None


def unblocked(clauses: Sequence[Clause], free: Set[int]) -> list[Clause]:
    """Drop each clause that flipping one of its `free` variables can always mend at no cost."""
    holders = _holders(clauses, free)
    waiting, dropped = list(holders), set()
    while waiting:
        literal = waiting.pop()
        partners = holders[-literal]
        for clause in list(holders[literal]) if len(partners) <= _MOST_RESOLVENTS else ():
            opposed = {-x for x in clause if x != literal}
            if not any(map(opposed.isdisjoint, partners)):
                dropped.add(clause)
                for x in clause:
                    if abs(x) in free:
                        del holders[x][clause]
                        waiting.append(-x)
    return [clause for clause in clauses if clause not in dropped]


def _holders(clauses: Iterable[Clause], free: Set[int]) -> defaultdict[int, dict[Clause, None]]:
    holders: defaultdict[int, dict[Clause, None]] = defaultdict(dict)
    for clause in clauses:
        for literal in clause:
            if abs(literal) in free:
                holders[literal][clause] = None
    return holders
