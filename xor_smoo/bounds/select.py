"""The bounds that branching uses. A new one needs its file and a place in this list."""

from dataclasses import dataclass

from xor_smoo.bounds.packing import packing_bound
from xor_smoo.bounds.protocol import Limit, LimitMaker
from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Bound, Budget, Partial
from xor_smoo.model.values import Value


@dataclass(frozen=True)
class _Upper:
    bound: Bound

    def best(self, partial: Partial, budget: Budget | None) -> Value:
        return self.bound.upper(partial, budget)


def _attached(count: Count, scorer: Scorer) -> Limit | None:
    return None if count.bound is None else _Upper(count.bound)


def _packing(count: Count, scorer: Scorer) -> Limit | None:
    bound = packing_bound(with_selector(count)) if count.sense == "max" else None
    return None if bound is None else _Upper(bound)


BOUNDS: tuple[LimitMaker, ...] = (_attached, _packing)


def limits(count: Count, scorer: Scorer) -> list[Limit]:
    """Return every bound that applies."""
    return [limit for make in BOUNDS if (limit := make(count, scorer)) is not None]
