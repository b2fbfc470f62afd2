"""Choosing what decides a formula's scenarios."""

from xor_smoo.counting.sampling.engine import Engine
from xor_smoo.counting.sampling.simulation import Simulator
from xor_smoo.counting.sampling.witnesses import Witnesses
from xor_smoo.structure.description import Structure

_WIDEST_RULE = 16  # narrower ones make a change cheaper, and a fresh start dearer


def engine_for(structure: Structure) -> Engine:
    count, rules = structure.exogenous or structure.tidied, structure.rules
    return Witnesses(count) if rules is None else Simulator(rules.narrowed(_WIDEST_RULE))
