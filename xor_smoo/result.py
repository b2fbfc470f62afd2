"""What `solve` returns. Each method imports its library on first use, to keep the import cheap."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from decimal import Decimal
from os import PathLike
from typing import TYPE_CHECKING

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import file_path, in_order
from xor_smoo.model.numbers import rational
from xor_smoo.model.problem import Problem, require_problem
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Value
from xor_smoo.model.what_if import WhatIf
from xor_smoo.views.pick import pick

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from xor_smoo.planning.appraisal import Appraiser
    from xor_smoo.planning.phases import Phase
    from xor_smoo.planning.reasons import Reasons

RESULT_FILE = "result.json"
TABLE_FILE = "front.csv"
PLOT_FILE = "front.png"


class Result(Outcome):
    """A scored front, and the factor γ proved for it. `Outcome` documents the attributes."""

    def __repr__(self) -> str:
        return f"<Result: {len(self.front)} points, gamma={self.gamma}, stopped={self.stopped!r}>"

    def _repr_html_(self) -> str:
        from xor_smoo.views.html import front_html

        return front_html(self)

    def pick(
        self,
        *,
        weights: Mapping[str, Value] | None = None,
        best: str | None = None,
        at_least: Mapping[str, Value] | None = None,
        at_most: Mapping[str, Value] | None = None,
        point: int | None = None,
    ) -> Point:
        """Choose one point of the front: by default the knee, as the plot shows it.

        Parameters
        ----------
        weights
            Maximise a weighted sum of the named objectives, each rescaled so that its worst value
            on the front is 0 and its best is 1.
        best
            Take the point that is best in this objective.
        at_least, at_most
            Consider only points within these bounds. An estimate's whole interval must be.
        point
            Take the point with this number, counted from 1 as tables and reports do.

        Raises
        ------
        InputError
            If no point is within the bounds.
        """
        return pick(
            self, weights=weights, best=best, at_least=at_least, at_most=at_most, point=point
        )

    def explain(self, point: Point | None = None, problem: Problem | None = None) -> "Reasons":
        """Say what each item of a point does, what is best left out, and who is still at risk.

        The point is by default the knee. A result that was loaded needs its `problem` too.
        """
        from xor_smoo.planning.reasons import explain

        if (point := point or self.pick()) not in self.front:
            raise InputError("the point to explain is not on the front")
        return explain(self._appraiser(problem), self, point)

    def phases(
        self, budgets: Iterable[Value], problem: Problem | None = None, *, best: str | None = None
    ) -> "tuple[Phase, ...]":
        """Find nested plans for cumulative budgets, optimised together. It takes about 10 s.

        They aim at the objective `best`, or by default at all that are not sums.
        """
        from xor_smoo.planning.phases import build_order

        appraiser = self._appraiser(problem)
        counts = [i for i, count in appraiser.problem.counts.items() if best in (None, count.name)]
        if best is not None and not counts:
            raise InputError(f"phases aim at an objective that is no sum, and {best!r} is none")
        return build_order(
            appraiser, self, [rational(b, "budgets") for b in in_order(budgets, "budgets")], counts
        )

    def write_plan(
        self,
        plan: "Point | Sequence[Phase]",
        path: str | PathLike[str],
        problem: Problem | None = None,
    ) -> None:
        """Write a point, or the phases of a build order, as .csv, .xlsx, .geojson or .gpkg."""
        from xor_smoo.formats.plan_file import write_plan
        from xor_smoo.planning.listing import listed

        write_plan(listed(self, plan, self._known(problem)), file_path(path, "path"))

    def report(self, path: str | PathLike[str], problem: Problem | None = None) -> None:
        """Write one HTML page that works offline. With the problem, it explains each plan."""
        from xor_smoo.report.page import write_report

        write_report(self, self._known(problem), file_path(path, "path"))

    def _known(self, problem: Problem | None) -> Problem | None:
        """Return the problem that is given, or else the one that was solved in this process."""
        if problem is None:
            return vars(self).get("_problem")
        require_problem(problem)
        if [o.name for o in problem.objectives] != [axis.name for axis in self.objectives]:
            raise InputError("the problem is not the result's: their objectives differ")
        return problem

    def _appraiser(self, problem: Problem | None) -> "Appraiser":
        from xor_smoo.planning.appraisal import Appraiser

        if (known := self._known(problem)) is None:
            raise InputError("this result was loaded from a file, so pass its problem too")
        return Appraiser(WhatIf(self.required, self.forbidden).applied(known))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_problem"}

    def to_dataframe(self) -> "DataFrame":
        """Return a row for each point, with the columns of front.csv.

        `selected` holds tuples of names. A column that 64 bits cannot hold has `Decimal` values.
        """
        import pandas as pd

        from xor_smoo.formats.front_csv import Cell, front_columns

        def series(cells: list[Cell]) -> pd.Series:
            if any(isinstance(c, Decimal) or (type(c) is int and abs(c) >= 2**63) for c in cells):
                return pd.Series([Decimal(str(cell)) for cell in cells], dtype=object)
            return pd.Series(cells)

        return pd.DataFrame({name: series(cells) for name, cells in front_columns(self).items()})

    def plot(
        self, path: str | PathLike[str] | None = None, *, highlight: Point | None = None
    ) -> "Figure":
        """Draw the front, and write it to `path` (.png, .pdf or .svg) if one is given."""
        from xor_smoo.views.figure import save_figure
        from xor_smoo.views.plot import draw_front

        figure = draw_front(self, highlight=highlight)
        if path is not None:
            save_figure(figure, file_path(path, "path"))
        return figure

    def save(self, directory: str | PathLike[str], *, force: bool = False) -> None:
        """Write result.json, front.csv and front.png. Only `force` replaces an earlier result.

        A network's result also gets network.json, so that the commands can work on it.
        """
        from xor_smoo.formats.front_csv import write_front_csv
        from xor_smoo.formats.result_file import write_result

        directory = file_path(directory, "directory")
        if (directory / RESULT_FILE).exists() and not force:
            raise InputError("already holds a result; pass force=True to replace it", directory)
        directory.mkdir(parents=True, exist_ok=True)
        write_result(self, directory / RESULT_FILE)
        write_front_csv(self, directory / TABLE_FILE)
        if (problem := self._known(None)) and any(c.origin for c in problem.counts.values()):
            from xor_smoo.network.stored import save_study, study_of

            if study := study_of(problem):
                save_study(study, self.problem, directory)
        self.plot(directory / PLOT_FILE)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """Read a result from its directory, or from its JSON file."""
        from xor_smoo.formats.result_file import read_result

        path = file_path(path, "path")
        return as_result(read_result(path / RESULT_FILE if path.is_dir() else path))


def as_result(outcome: Outcome, problem: Problem | None = None) -> Result:
    """Give plain data the methods of a `Result`, some of which need the problem."""
    result = Result(**{field.name: getattr(outcome, field.name) for field in fields(outcome)})
    vars(result)["_problem"] = problem
    return result
