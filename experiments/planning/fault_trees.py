"""Which components to upgrade, so that a fault tree's top event is rare."""

from itertools import combinations
from random import Random

from experiments.planning.clauses import Clauses, against_cost, draw_cost
from xor_smoo.model.problem import Problem

_SHARING = 0.5  # of gates, which take one more input from elsewhere in the tree
_VOTING = 0.2  # of gates with three inputs or more, which need two of them


def fault_tree(events: int, rng: Random) -> Problem:
    """Levels of OR and AND gates take turns, and share inputs. An upgrade is ten times safer."""
    tree = Clauses(events)
    strikes = [tree.event(rng.choice((0.005, 0.01, 0.02))) for _ in range(events)]
    despite = [tree.event(0.1) for _ in range(events)]
    level = [tree.all_of([strikes[i], tree.any_of([-(i + 1), despite[i]])]) for i in range(events)]
    below, any_suffices = list(level), True
    while len(level) > 1:
        gates = []
        while level:
            width = rng.randint(2, 4 if any_suffices else 3)
            inputs, level = level[:width], level[width:]
            if rng.random() < _SHARING:
                inputs = list(dict.fromkeys([*inputs, rng.choice(below)]))
            if len(inputs) >= 3 and rng.random() < _VOTING:
                gates.append(tree.any_of([tree.all_of(pair) for pair in combinations(inputs, 2)]))
            else:
                gates.append(tree.any_of(inputs) if any_suffices else tree.all_of(inputs))
        level, any_suffices = gates, not any_suffices
        below += gates
    tree.require(level)
    return against_cost(tree.count("risk", "min"), [draw_cost(rng) for _ in range(events)])
