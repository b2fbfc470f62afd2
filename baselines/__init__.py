"""Evolutionary baselines for any Problem, and the metrics that compare fronts."""

from typing import TYPE_CHECKING

__all__ = ["PymooProblem"]

if TYPE_CHECKING:
    from baselines.pymoo_problem import PymooProblem
else:

    def __getattr__(name: str) -> object:
        """Load pymoo only when it is asked for."""
        if name != "PymooProblem":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from baselines.pymoo_problem import PymooProblem

        return PymooProblem
