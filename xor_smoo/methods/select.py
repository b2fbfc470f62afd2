"""Running the method that the settings name."""

from collections.abc import Callable
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.methods.certified.method import run_certified
from xor_smoo.methods.paper.method import run_paper
from xor_smoo.methods.progressive.method import run_progressive
from xor_smoo.methods.simulation.calls import simulations
from xor_smoo.methods.simulation.method import run_simulation
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome, Progress, StopReason
from xor_smoo.model.settings import Method, Settings
from xor_smoo.model.what_if import WhatIf
from xor_smoo.runtime.driver import drive
from xor_smoo.runtime.run import Run

METHODS: dict[Method, Callable[[Run], StopReason]] = {
    "certified": run_certified,
    "paper": run_paper,
    "progressive": run_progressive,
}


def search(
    problem: Problem,
    settings: Settings,
    *,
    checkpoint: Path | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    what_if: WhatIf | None = None,
) -> Outcome:
    method = METHODS[settings.method]
    if settings.method == "certified" and simulations(problem):
        method = run_simulation
    if settings.method != "certified" and what_if and what_if.starts:
        raise InputError("only the certified method takes plans to start from")
    return drive(
        method,
        problem,
        settings,
        checkpoint=checkpoint,
        resume=resume,
        progress=progress,
        what_if=what_if,
    )
