"""Figures that need no pyplot, in files and in notebooks."""

import io
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from xor_smoo.errors import InputError
from xor_smoo.formats.text import write_atomically

_FILE_TYPES = ("png", "pdf", "svg")


class NotebookFigure(Figure):
    """Shows itself in Jupyter, which learns to show a plain `Figure` only once pyplot is used."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=100)


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure atomically, in the format that the file's suffix names."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FILE_TYPES:
        raise InputError(f"a plot's name must end in .{', .'.join(_FILE_TYPES)}", path)
    write_atomically(path, _rendered(figure, kind, dpi=150))


def _rendered(figure: Figure, kind: str, *, dpi: int) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(image, format=kind, dpi=dpi)
    return image.getvalue()
