"""What the external counters share: fixing decisions in a formula of clauses."""

from xor_smoo.model.formula import Clause
from xor_smoo.model.protocols import FREE, Partial


def units(partial: Partial) -> list[Clause]:
    """Return a unit clause for each decision that is not free."""
    return [(v if bit else -v,) for v, bit in enumerate(partial, start=1) if bit != FREE]
