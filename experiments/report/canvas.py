"""What the figures share: each solver's look, panels, and files that are the same every time."""

import io
import math
import warnings
import zlib
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xor_smoo.formats.text import write_atomically
from xor_smoo.views.style import COLOURS, plain_text

BLUE, VERMILION, _GREEN, _ORANGE, _PURPLE, _SKY, _BLACK = COLOURS[:7]
GREY = "#999999"
_HANDLE_INCHES, _LETTER_INCHES = 0.6, 0.066  # of a legend's entry

_LOOKS = {
    "progressive": (VERMILION, "x"),
    "completed": ("#8B2500", "1"),
    "control": ("#555555", "2"),
    "certified": (BLUE, "+"),
    "nsga2": (_GREEN, "o"),
    "age-moea": (_ORANGE, "s"),
    "rvea": (_PURPLE, "^"),
    "c-taea": (_SKY, "v"),
    "sms-emoa": (GREY, "p"),
    "nsga2-binary": (_BLACK, "D"),
}
_OWN_LOOKS = (("#6A3D9A", "*"), ("#B15928", "h"), ("#17BECF", "P"), ("#808000", "X"))

_ACROSS = 3


def look(solver: str) -> tuple[str, str]:
    """Return a solver's colour and marker. A user's own gets them by its name."""
    return _LOOKS.get(solver) or _OWN_LOOKS[zlib.crc32(solver.encode()) % len(_OWN_LOOKS)]


def panels(number: int, title: str, *, across: int = _ACROSS) -> tuple[Figure, list[Axes]]:
    """Make a figure with `number` panels, in rows of at most `across`."""
    columns = min(number, across)
    rows = math.ceil(number / columns)
    width = max(4.0 * columns, 8.0)
    height = (4.2 if columns < _ACROSS else 3.1) * rows + 0.9
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(plain_text(title), fontsize=11)
    made = [figure.add_subplot(rows, columns, place + 1) for place in range(number)]
    for axes in made:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, made


def add_legend(figure: Figure) -> None:
    """Put one legend under all panels, with each label once, in as many columns as fit."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not handles:
        return
    column = _HANDLE_INCHES + _LETTER_INCHES * max(map(len, handles))
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=min(max(int(figure.get_figwidth() / column), 1), 4),
        frameon=False,
        fontsize=9,
    )


def save(figure: Figure, folder: Path, name: str) -> None:
    """Write `name`.png and `name`.pdf, with no date inside."""
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(image, format=kind, dpi=110, metadata=metadata)
        write_atomically(folder / f"{name}.{kind}", image.getvalue())
