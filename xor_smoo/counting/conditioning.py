"""What the external counters share: fixing decisions in a formula of clauses."""

from xor_smoo.model.formula import Clause
from xor_smoo.model.protocols import FREE, Partial
from xor_smoo.model.values import Value

_DIGITS = 12


def units(partial: Partial) -> list[Clause]:
    """Return a unit clause for each decision that is not free."""
    return [(v if bit else -v,) for v, bit in enumerate(partial, start=1) if bit != FREE]


def settled(value: Value) -> Value:
    """Round a weighted count to 12 digits, so that values equal but for round-off are equal."""
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value
