"""The plain rival: from the full plan, drop the decision that loses least for its cost."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value


def greedy_plans(costs: Sequence[Value], gain: Callable[[Decision], float]) -> Iterator[Decision]:
    """Yield every plan on the way, until only what costs nothing is left. Ties drop the dearest."""
    plan = b"\1" * len(costs)
    value = gain(plan)
    yield plan
    while chosen := [i for i, cost in enumerate(costs) if plan[i] and cost > 0]:
        without = {i: plan[:i] + b"\0" + plan[i + 1 :] for i in chosen}
        with ThreadPoolExecutor(2) as pool:
            gains = dict(zip(chosen, pool.map(gain, without.values()), strict=True))
        *_, dropped = min(((value - gains[i]) / costs[i], -costs[i], i) for i in chosen)
        plan, value = without[dropped], gains[dropped]
        yield plan
