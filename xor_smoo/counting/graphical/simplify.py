"""Smaller networks with the same values."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from xor_smoo.counting.graphical.network import Network
from xor_smoo.counting.graphical.tables import product, summed
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.tables import Buckets, Scope, Table

_LARGEST_ABSORBED = 2**15  # entries; a larger table saves time at each score, but takes memory


def conditioned(network: Network, decision: Decision) -> Network:
    """Fix the decisions, and multiply the tables that then have the same variables."""
    n = network.decisions
    alike: defaultdict[Scope, list[Table]] = defaultdict(list)
    for scope, logs in network.tables:
        rest = tuple(v - n for v in scope if v >= n)
        index = tuple(decision[v] if v < n else slice(None) for v in scope)
        alike[tuple(sorted(rest))].append(Table(rest, np.asarray(logs[index])))
    sizes = network.sizes[n:]
    return Network(0, sizes, [Table(s, product(same, s, sizes)) for s, same in alike.items()])


def pruned(network: Network) -> Network:
    """Drop the states that evidence and zeros rule out, and the variables left with one."""
    alive = [np.arange(size) for size in network.sizes]
    users = defaultdict(list)
    waiting = {k for k, table in enumerate(network.tables) if table.array.min() == -np.inf}
    for k in waiting:
        for v in network.tables[k].scope:
            users[v].append(k)

    def cut(table: Table) -> Table:
        logs = table.array
        for axis, v in enumerate(table.scope):
            logs = logs if len(alive[v]) == network.sizes[v] else logs.take(alive[v], axis)
        return Table(table.scope, logs)

    while waiting:
        scope, logs = cut(network.tables[waiting.pop()])
        if not (possible := logs > -np.inf).any():
            return Network(network.decisions, [2] * network.decisions, [Table((), logs.max())])
        for axis, v in enumerate(scope):
            if v >= network.decisions:
                supported = possible.swapaxes(0, axis).reshape(len(alive[v]), -1).any(axis=1)
                if not supported.all():
                    alive[v] = alive[v][supported]
                    waiting.update(users[v])
    kept = [v for v, states in enumerate(alive) if len(states) > 1]
    number = {v: new for new, v in enumerate(kept)}
    tables = [
        Table(tuple(number[v] for v in scope if v in number), logs.squeeze())
        for scope, logs in map(cut, network.tables)
    ]
    return Network(network.decisions, [len(alive[v]) for v in kept], tables)


def absorbed(network: Network, order: Sequence[int]) -> Network:
    """Sum variables out for all decisions at once, as long as the tables stay small.

    Those that are left are numbered in their order, which is no wider than it was.
    """
    buckets, kept = Buckets(order, network.tables), list[Table]()
    left: list[int] = []
    blocked: set[int] = set()
    for v in order:
        bucket = buckets.take(v)
        scope = (v, *sorted({u for table in bucket for u in table.scope} - {v}))
        if v in blocked or network.entries(scope) > _LARGEST_ABSORBED:
            left.append(v)
            blocked.update(scope)
            kept += bucket
        else:
            buckets.add(Table(scope[1:], summed(product(bucket, scope, network.sizes))))
    number = {v: new for new, v in enumerate([*range(network.decisions), *left])}
    tables = [Table(tuple(map(number.__getitem__, s)), logs) for s, logs in kept + buckets.rest]
    return Network(network.decisions, [network.sizes[v] for v in number], tables)
