"""What `solve` returns. Each method imports its library on first use, to keep the import cheap."""

from collections.abc import Mapping
from dataclasses import fields
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from xor_smoo.errors import InputError
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Value
from xor_smoo.views.pick import pick

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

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

        Raises
        ------
        InputError
            If no point is within the bounds.
        """
        return pick(self, weights=weights, best=best, at_least=at_least, at_most=at_most)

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
            save_figure(figure, Path(path))
        return figure

    def save(self, directory: str | PathLike[str], *, force: bool = False) -> None:
        """Write result.json, front.csv and front.png. Only `force` replaces an earlier result."""
        from xor_smoo.formats.front_csv import write_front_csv
        from xor_smoo.formats.result_file import write_result

        directory = Path(directory)
        if (directory / RESULT_FILE).exists() and not force:
            raise InputError("already holds a result; pass force=True to replace it", directory)
        directory.mkdir(parents=True, exist_ok=True)
        write_result(self, directory / RESULT_FILE)
        write_front_csv(self, directory / TABLE_FILE)
        self.plot(directory / PLOT_FILE)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """Read a result from its directory, or from its JSON file."""
        from xor_smoo.formats.result_file import read_result

        path = Path(path)
        return as_result(read_result(path / RESULT_FILE if path.is_dir() else path))


def as_result(outcome: Outcome) -> Result:
    """Give plain data the methods of a `Result`."""
    return Result(**{field.name: getattr(outcome, field.name) for field in fields(outcome)})
