"""Running the method that the settings name."""

from collections.abc import Callable
from pathlib import Path

from xor_smoo.methods.certified.method import run_certified
from xor_smoo.methods.paper.method import run_paper
from xor_smoo.methods.progressive.method import run_progressive
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome, Progress, StopReason
from xor_smoo.model.settings import Method, Settings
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
) -> Outcome:
    method = METHODS[settings.method]
    return drive(method, problem, settings, checkpoint=checkpoint, resume=resume, progress=progress)
