"""The prover that bounds a compiled count, or a narrow network, at every budget at once."""

from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xor_smoo.model.protocols import Decision
from xor_smoo.provers.diagram.axes import axes
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure import structure_of
from xor_smoo.structure.rows import keeps_apart

if TYPE_CHECKING:
    from xor_smoo.provers.diagram.layers import Transfer
    from xor_smoo.provers.diagram.refinement import Refinement

_LEAST_SECONDS = 0.25  # of a job that has work to do
_SECONDS_PER_ENTRY = 1e-7  # nominal, for one number of a layer's states
_ENTRIES_PER_COORDINATE = 200  # what making a layer costs
_SECONDS_PER_LAYER = 1e-3
_HINTS = 60  # plans of the front that guide the passes
_LARGEST_DIAGRAM = 150_000  # nodes; a larger one leaves room for too few states


class RelaxedDiagram(Prover):
    name = "relaxation"

    @staticmethod
    def declines(run: Run) -> str | None:
        return None if run.problem.all_counts else "the problem has no count"

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        run = self.run
        seed = run.rng("relaxation").getrandbits(64)
        front = [entry.decision for entry in sorted(run.front, key=lambda entry: entry.gains)]
        hints, seconds = front[:: len(front) // _HINTS + 1], max(seconds, _LEAST_SECONDS)
        return partial(attempt, seconds=seconds, seed=seed, hints=hints)


class _Agenda:
    """A worker's counts that may yet get a diagram, and its unfinished passes."""

    def __init__(self, context: Context) -> None:
        self.waiting = set(context.problem.all_counts)
        self.running: deque[tuple[Refinement, Iterator[int | Attempt]]] = deque()


def attempt(
    context: Context, seconds: float, seed: int, *, hints: Sequence[Decision] = ()
) -> Attempt:
    """Go on with this worker's passes, in turn. They do not depend on the corner."""
    agenda, meter, total = context.cached(_Agenda), context.meter(seconds), Attempt()
    for index in sorted(agenda.waiting):
        if (product := _as_product(context, index)) is not None:
            agenda.running += _started(context, index, *product, seed)
        if product is not None or not context.counters[index].provisional:
            agenda.waiting.remove(index)
    while agenda.running:
        refinement, passes = agenda.running[0]
        refinement.hints = hints
        step = next(passes, None)
        total.stuck &= refinement.stalled
        if step is None:
            agenda.running.popleft()
        elif isinstance(step, Attempt):
            total.refuted, total.found, total.tallies = step.refuted, step.found, {"passes": 1}
            agenda.running.rotate(-1)
            break
        elif not meter.step(_SECONDS_PER_LAYER + step * _SECONDS_PER_ENTRY):
            break
    total.retired = not (agenda.running or agenda.waiting)
    return total


def _as_product(context: Context, index: int) -> tuple[Iterator["Transfer"], Fraction] | None:
    """Return a count's matrices and their scale, from a narrow network or else a small diagram."""
    structure = structure_of(context.problem.all_counts[index])
    if (graph := structure.reachability) is not None and structure.risk.kind == "mean":
        from xor_smoo.counting.graph.frontier import layered_frontier
        from xor_smoo.provers.diagram.network import network_transfers

        options = np.split(graph.option_decisions, graph.first_option[1:-1])
        if keeps_apart(context.problem, options) and (frontier := layered_frontier(graph)):
            return network_transfers(frontier), Fraction(1)
    if (diagram := context.counters[index].diagram) and len(diagram.graph.low) <= _LARGEST_DIAGRAM:
        from xor_smoo.provers.diagram.layers import diagram_transfers

        return diagram_transfers(diagram), diagram.scale
    return None


def _started(
    context: Context, index: int, transfers: Iterator["Transfer"], scale: Fraction, seed: int
) -> Iterator[tuple["Refinement", Iterator[int | Attempt]]]:
    from xor_smoo.provers.diagram.layers import Layer, layers
    from xor_smoo.provers.diagram.refinement import Refinement

    made: list[Layer] = []
    unmade = layers(transfers)

    def passes(refinement: Refinement) -> Iterator[int | Attempt]:
        for layer in unmade:  # the first axis makes them for all
            made.append(layer)
            yield len(layer.least) * _ENTRIES_PER_COORDINATE
        yield from refinement.passes(made, np.random.default_rng(seed))

    for axis in axes(context.problem):
        refinement = Refinement(context, index, axis, scale)
        yield refinement, passes(refinement)
