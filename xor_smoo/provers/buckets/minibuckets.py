"""Weighted mini-buckets with moment matching (Dechter and Rish; Liu and Ihler).

A bucket that would be too large is split, and its parts eliminate the variable apart. For a
maximum that can only raise the result; for a sum, Hölder's inequality says the same. Before that,
the parts trade terms that add up to nothing, until they agree about the variable.

Tables here hold *gains*: finite logarithms, negated if the count is minimised.
"""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from xor_smoo.counting.graphical.tables import Logs, product, summed
from xor_smoo.structure.tables import Buckets, Scope, Table

Operation = Literal["max", "sum", "negated sum"]

_ENTRIES_PER_TABLE = 1500  # what handling a table costs, however small it is


@dataclass
class Relaxation:
    """What mini-buckets leave: `tables` whose sum bounds the gain, once raised by `round_off`.

    If all variables were maximised, it guides a search that sets them in reverse order. The bound
    starts at `root`. Setting v adds the tables `entering[v]`, and takes `leaving[v]` away.
    """

    tables: list[Table] = field(default_factory=list)
    entering: dict[int, list[Table]] = field(default_factory=dict)
    leaving: dict[int, list[Table]] = field(default_factory=dict)
    round_off: float = 0.0
    exact: bool = True
    entries: int = 0
    """The work that it took, which also limits its memory."""

    @property
    def root(self) -> float:
        return math.fsum(float(logs) for _, logs in self.tables)


def mini_buckets(
    tables: Iterable[Table],
    sizes: Sequence[int],
    order: Sequence[int],
    most_entries: int,
    operation: Operation = "max",
) -> Relaxation:
    """Eliminate the variables of `order`, in parts of at most `most_entries`."""
    buckets = Buckets(order, tables)
    result, turn = Relaxation(buckets.rest), buckets.turn
    for v in order:
        bucket = buckets.take(v)
        parts = [
            (tuple(sorted(scope | {v}, key=lambda u: turn.get(u, len(turn) + u))), members)
            for scope, members in _partition(bucket, sizes, most_entries)
        ]
        messages = _eliminated(parts, sizes, operation)
        for message in messages:
            buckets.add(message)
        if operation == "max":
            result.entering[v], result.leaving[v] = bucket, messages
        result.exact &= len(parts) == 1
        result.round_off += _round_off([*bucket, *messages])
        result.entries += _ENTRIES_PER_TABLE * (len(bucket) + len(parts))
        result.entries += sizes[v] * sum(message.array.size for message in messages)
    return result


def _partition(
    bucket: list[Table], sizes: Sequence[int], most_entries: int
) -> list[tuple[set[int], list[Table]]]:
    """Put each table, largest first, into the part with which it shares the most variables."""
    parts: list[tuple[set[int], list[Table]]] = []
    for table in sorted(bucket, key=lambda table: -table.array.size):
        own = set(table.scope)
        fitting = [
            (scope, members)
            for scope, members in parts
            if own <= scope or math.prod(sizes[v] for v in scope | own) <= most_entries
        ]
        if fitting:
            scope, members = max(fitting, key=lambda part: len(part[0] & own))
            scope |= own
            members.append(table)
        else:
            parts.append((own, [table]))
    return parts or [(set(), [])]


def _eliminated(
    parts: list[tuple[Scope, list[Table]]], sizes: Sequence[int], operation: Operation
) -> list[Table]:
    """Return each part's message. Of a negated sum, the first part sums and the rest maximise."""
    arrays = [product(members, scope, sizes) for scope, members in parts]
    weight, negated = 1 / len(parts), operation == "negated sum"

    def reduced(gains: Logs, axis: int) -> Logs:
        if operation == "sum":
            return weight * summed(gains / weight, axis)
        return np.asarray(gains.max(axis))

    if len(parts) > 1:
        moments = [reduced(gains.reshape(len(gains), -1), 1) for gains in arrays]
        shares = np.eye(len(parts))[0] if negated else [weight] * len(parts)
        total = np.sum(moments, axis=0)
        arrays = [
            gains + (share * total - own).reshape(-1, *[1] * (gains.ndim - 1))
            for gains, share, own in zip(arrays, shares, moments, strict=True)
        ]
    return [
        Table(scope[1:], -summed(-gains) if negated and not k else reduced(gains, 0))
        for k, ((scope, _), gains) in enumerate(zip(parts, arrays, strict=True))
    ]


def _round_off(tables: list[Table]) -> float:
    """Bound the error of a few operations for each table, on numbers no larger than their sum."""
    magnitude = 1 + sum(max(logs.max(), -logs.min()) for _, logs in tables)
    return 4 * (len(tables) + 8) * sys.float_info.epsilon * float(magnitude)
