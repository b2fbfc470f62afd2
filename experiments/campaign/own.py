"""A user's own solver, named `module:name`: a pymoo algorithm, or a function that returns plans."""

import hashlib
import inspect
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision

_LATE_SHARE, _LATE_SECONDS = 0.1, 0.5  # by which a function may overrun, to finish its last step


@dataclass(frozen=True)
class OwnSolver:
    """Where to find a solver. Its module's `source` travels with it to machines that lack the file.

    `folder` is the working directory of the command, in which the module is looked for first.
    """

    name: str
    folder: str
    source: str = ""
    is_function: bool = False

    @classmethod
    def find(cls, name: str) -> Self:
        """Load a solver in this process, so that a mistake shows before any run starts."""
        found = cls(name, str(Path.cwd()))
        is_function = not _is_algorithm(found.load())
        file = getattr(sys.modules[name.partition(":")[0]], "__file__", None) or ""
        source = Path(file).read_text("utf-8") if file.endswith(".py") else ""
        return replace(found, source=source, is_function=is_function)

    @property
    def checksum(self) -> str:
        """Changes with the module, so that an edited solver is run again."""
        return hashlib.sha256(self.source.encode()).hexdigest()

    def load(self) -> Any:
        """Return the function, or an instance of the algorithm."""
        module, _, attribute = self.name.partition(":")
        try:
            solver = getattr(self._module(module), attribute)
            if inspect.isclass(solver) or (_takes(solver, 0) and not _takes(solver, 3)):
                solver = solver()
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"cannot load the solver {self.name}: {cause}") from error
        if not _is_algorithm(solver) and not _takes(solver, 3):
            raise InputError(
                f"the solver {self.name} must be a pymoo algorithm, or a function of "
                "(problem, seconds, seed)"
            )
        return solver

    def plans(
        self, problem: Problem, seconds: float, seed: int
    ) -> tuple[dict[Decision, float], float]:
        """Call the function, and return the moment of each plan and the time that it all took.

        A generator is read until the time limit. A function that returns late has failed.
        """
        function, started = self.load(), time.monotonic()
        answer = function(problem, seconds, seed)
        if (elapsed := time.monotonic() - started) > seconds * (1 + _LATE_SHARE) + _LATE_SECONDS:
            raise XorSmooError(f"{self.name} took {elapsed:.1f} s, and it was given {seconds:g} s")
        if not isinstance(answer, Iterable):
            raise InputError(f"{self.name} must return plans, each as its selected names")
        timed: dict[Decision, float] = {}
        for plan in answer:
            if isinstance(answer, Iterator) and (elapsed := time.monotonic() - started) > seconds:
                break
            if not problem.feasible(decision := problem.decision(plan)):
                names = ", ".join(problem.selected(decision)) or "nothing"
                raise InputError(f"{self.name} returned a plan that breaks a constraint: {names}")
            timed.setdefault(decision, min(elapsed, seconds))
        return timed, elapsed

    def _module(self, name: str) -> ModuleType:
        if self.folder not in sys.path:
            sys.path.insert(0, self.folder)
        if name in sys.modules or not self.source or find_spec(name.partition(".")[0]):
            return import_module(name)
        sys.modules[name] = module = ModuleType(name)
        exec(compile(self.source, name, "exec"), vars(module))
        return module


def _is_algorithm(solver: object) -> bool:
    from pymoo.core.algorithm import Algorithm

    return isinstance(solver, Algorithm)


def _takes(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True
