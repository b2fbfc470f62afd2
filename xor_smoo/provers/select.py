"""The list of provers. A new one needs its folder and a place in `PROVERS`."""

from xor_smoo.provers.benders.prover import Benders
from xor_smoo.provers.branching.prover import Branching
from xor_smoo.provers.buckets.prover import MiniBuckets
from xor_smoo.provers.budgets.prover import Budgets
from xor_smoo.provers.cuts.prover import CutBounds
from xor_smoo.provers.diagram.prover import RelaxedDiagram
from xor_smoo.provers.flows.prover import Flows
from xor_smoo.provers.hashing.prover import Hashing
from xor_smoo.provers.mincuts.prover import MinimumCuts
from xor_smoo.provers.modules.prover import Modules
from xor_smoo.provers.protocol import Prover
from xor_smoo.runtime.run import Run

PROVERS: tuple[type[Prover], ...] = (
    Budgets,
    CutBounds,
    MinimumCuts,
    MiniBuckets,
    Flows,
    Modules,
    RelaxedDiagram,
    Benders,
    Branching,
    Hashing,
)


def provers_for(run: Run) -> tuple[list[Prover], dict[str, str]]:
    """Return the provers that take a run's problem, and by name why each other one declines."""
    provers, reasons = [], {}
    for kind in PROVERS:
        if kind.ingredient in run.settings.tuning.without:
            reasons[kind.name] = f"the run is without {kind.ingredient}"
        elif (reason := kind.declines(run)) is not None:
            reasons[kind.name] = reason
        else:
            provers.append(kind(run))
    return provers, reasons
