"""A compiled counter for any formula that has a small binary decision diagram."""

from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.bdd import sweeps
from xor_smoo.counting.bdd.graph import FLOOR, RELIABLE, Diagram
from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, log2, narrow, settled, times
from xor_smoo.versions import installed

_MAX_EXACT_BITS = 53
_INTERPRETED_NODES = 600_000  # swept in Python first, for about as long as numba takes to load
_LEVEL_COST = 2  # in nodes
_NOISE = 1e-13  # what is left of a value, where a flip takes all of it away

_Machine = tuple[Any, Any, Any]
"""A module of sweeps, the graph in the form that it takes, and room for the nodes' values."""


class DiagramScorer(Scorer):
    """Exact values, and bounds where decisions are free. Make one with `compile_diagram`."""

    name = "compiled"
    diagram: Diagram

    def __init__(self, count: Count, diagram: Diagram) -> None:
        self.diagram = diagram
        self._weighted, self._maximise = count.weighted, count.sense == "max"
        self._scale = narrow(diagram.scale)
        self._beyond_floats = not count.weighted and diagram.scale > 2**_MAX_EXACT_BITS
        self._work = len(diagram.graph.low) + _LEVEL_COST * len(diagram.graph.decisions)
        self._swept = 0

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(self.relaxed(decision))

    def relaxed(self, partial: Partial) -> Value:
        if self._beyond_floats:
            return round(self._precise(partial) * self.diagram.scale)
        chance = self._sweep(partial)
        if not self._weighted:
            return int(chance * self._scale)
        if 0 < chance < RELIABLE:
            return settled(narrow(self._precise(partial) * self.diagram.scale))
        return settled(times(chance, self._scale))

    def flips(self, decision: Decision, accuracy: Accuracy) -> NDArray[np.float64] | None:
        """The value is linear in each level's chances, so their derivatives give every flip."""
        graph, n = self.diagram.graph, len(decision)
        slopes = np.zeros((len(graph.decisions), 2))
        chance = self._sweep(decision, slopes)
        if 0 < chance < RELIABLE:
            return None
        levels = np.arange(len(slopes))
        x = np.frombuffer(decision + b"\0", np.uint8)[graph.decisions]
        change = ((graph.chances[levels, 1 - x] - graph.chances[levels, x]) * slopes).sum(axis=1)
        after = chance + np.bincount(graph.decisions + 1, change, n + 1)[1:]
        after[after < _NOISE * chance] = 0
        for i in np.flatnonzero(np.bincount(graph.decisions + 1)[1:] > 1):  # in several levels
            after[i] = self._sweep(decision[:i] + bytes([1 - decision[i]]) + decision[i + 1 :])
        with np.errstate(divide="ignore"):
            logs: NDArray[np.float64] = np.log2(after) + log2(self.diagram.scale)
        return logs

    def _sweep(self, partial: Partial, slopes: NDArray[np.float64] | None = None) -> float:
        """Return the graph's value, and fill in its derivatives if they are asked for."""
        self._swept += self._work
        passes, graph, values = self._compiled if self._swept > _INTERPRETED_NODES else self._plain
        state = partial + b"\0"
        chance: float = passes.sweep_up(graph, state, values, self._maximise, FLOOR)
        if slopes is not None:
            passes.sweep_down(graph, state, values, np.zeros(len(values)), slopes)
        return chance

    @cached_property
    def _plain(self) -> _Machine:
        graph = self.diagram.graph
        return sweeps, [array.tolist() for array in graph], [0.0, 1.0] + [0.0] * len(graph.low[2:])

    @cached_property
    def _compiled(self) -> _Machine:
        from xor_smoo.counting.bdd import kernels

        graph = self.diagram.graph
        return kernels, tuple(graph), np.arange(len(graph.low), dtype=np.float64)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_plain", "_compiled")}

    def _precise(self, partial: Partial) -> Fraction:
        """Sweep in decimals that are wide enough for any value, and exact for a count."""
        diagram = self.diagram
        digits = 30 if self._weighted else int(diagram.scale).bit_length() + 1
        with localcontext(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN):
            starts, low, high, decisions, _, roots, _ = self._plain[1]
            chances = [[list(map(_decimal, p)) for p in coin.chances] for coin in diagram.coins]
            shares = list(map(_decimal, diagram.shares))
            graph = (starts, low, high, decisions, chances, roots, shares)
            values = [Decimal(node == 1) for node in range(len(low))]
            return Fraction(sweeps.sweep_up(graph, partial + b"\0", values, self._maximise, 0))


def _decimal(number: Fraction) -> Decimal:
    return Decimal(number.numerator) / number.denominator


def compile_diagram(count: Count, seconds: float = 10.0) -> DiagramScorer | None:
    """Compile a count, or return None if its diagram takes more work than suits `seconds`."""
    if not installed("oxidd"):
        return None
    from xor_smoo.counting.bdd.compiler import build_diagram

    diagram = build_diagram(count, seconds)
    return None if diagram is None else DiagramScorer(count, diagram)
