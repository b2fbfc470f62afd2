"""Choosing between the two compiled counters."""

from xor_smoo.counting.diagram import compile_diagram
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.table import compile_table, may_tabulate
from xor_smoo.model.objectives import Count

_GLANCE = 0.06  # seconds for a small diagram, which beats any table and starts without numba


def compile_count(count: Count, seconds: float = 10.0) -> Scorer | None:
    """Return a small diagram, or else a table of scenarios, or else any diagram."""
    if seconds > _GLANCE and may_tabulate(count):
        compiled = compile_diagram(count, _GLANCE) or compile_table(count, seconds)
        return compiled or compile_diagram(count, seconds)
    return compile_diagram(count, seconds) or compile_table(count, seconds)
