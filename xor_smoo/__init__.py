"""Stochastic multi-objective optimisation with proved approximation factors.

State a `Problem`, or `read_problem` from a file, and `solve` it. Every worker process imports this
package, so the import loads no third-party library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from xor_smoo.api import evaluate, solve
from xor_smoo.errors import (
    CrashError,
    InputError,
    OutOfTimeError,
    SimulationError,
    TooLargeError,
    UnavailableError,
    XorSmooError,
)
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Parity, Row
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Bound, Budget, Counter
from xor_smoo.model.result import Point, Progress
from xor_smoo.model.settings import Tuning
from xor_smoo.model.simulated import Simulated
from xor_smoo.model.values import Score
from xor_smoo.result import Result

__all__ = [
    "Accuracy",
    "Bound",
    "Budget",
    "ChanceConstraint",
    "Constraint",
    "Count",
    "Counter",
    "CrashError",
    "Digit",
    "Factor",
    "Formula",
    "InputError",
    "Linear",
    "OutOfTimeError",
    "Parity",
    "Point",
    "Problem",
    "Progress",
    "Result",
    "Row",
    "Score",
    "Simulated",
    "SimulationError",
    "TooLargeError",
    "Tuning",
    "UnavailableError",
    "XorSmooError",
    "count_from_docplex",
    "evaluate",
    "export_query",
    "network_problem",
    "query_model",
    "read_problem",
    "solve",
    "write_problem",
]

if TYPE_CHECKING:
    from xor_smoo.formats.docplex import count_from_docplex
    from xor_smoo.formats.export import write_problem
    from xor_smoo.formats.problem_file import read_problem
    from xor_smoo.methods.progressive.model import export_query, query_model
    from xor_smoo.network.build import network_problem
else:
    _ON_FIRST_USE = {
        "count_from_docplex": "xor_smoo.formats.docplex",
        "export_query": "xor_smoo.methods.progressive.model",
        "query_model": "xor_smoo.methods.progressive.model",
        "network_problem": "xor_smoo.network.build",
        "read_problem": "xor_smoo.formats.problem_file",
        "write_problem": "xor_smoo.formats.export",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_ON_FIRST_USE[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_ON_FIRST_USE})
