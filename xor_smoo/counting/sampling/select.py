"""What the counters over scenarios share."""

from fractions import Fraction

from xor_smoo.counting.sampling.engine import Engine
from xor_smoo.counting.sampling.simulation import Simulator
from xor_smoo.counting.sampling.witnesses import Witnesses
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value, narrow
from xor_smoo.structure.description import Structure
from xor_smoo.structure.distribution import Distribution

_WIDEST_RULE = 16  # narrower ones make a change cheaper, and a fresh start dearer


def engine_for(structure: Structure) -> Engine:
    count, rules = structure.exogenous or structure.tidied, structure.rules
    return Witnesses(count) if rules is None else Simulator(rules.narrowed(_WIDEST_RULE))


def unit(count: Count, distribution: Distribution) -> Value:
    """Return the value of a plan under which every term holds in every scenario."""
    rewards = sum(Fraction(reward) for _, reward in count.rewards) if count.rewards else 1
    return narrow(distribution.scale * rewards)
