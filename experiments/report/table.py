"""A table, and its Markdown, CSV and LaTeX forms. Names stay inert text in each."""

import csv
import io
import re
from dataclasses import dataclass

from xor_smoo.views.style import printable

_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "±": r"$\pm$",
        "∞": r"$\infty$",
        "γ": r"$\gamma$",
        "↑": r"$\uparrow$",
        "↓": r"$\downarrow$",
        "–": "--",
    }
)


@dataclass(frozen=True)
class Cell:
    """`text` is for readers, and `data` for the CSV columns. `rank` is 1 or 2 for the two best."""

    text: str
    data: tuple[str | float | None, ...]
    rank: int | None = None

    @classmethod
    def plain(cls, text: str) -> "Cell":
        return cls(text, (text,))


@dataclass(frozen=True)
class Table:
    """The header's `data` names the CSV columns. Rows are grouped by their first cell.

    `rules` are the rows above which a group is divided. A `captioned` table is a float in LaTeX.
    """

    title: str
    header: tuple[Cell, ...]
    rows: tuple[tuple[Cell, ...], ...]
    notes: tuple[str, ...]
    rules: frozenset[int] = frozenset()
    captioned: bool = False

    def markdown(self) -> str:
        marks = {None: "{}", 1: "**{}**", 2: "*{}*"}
        lines = [[_markdown(cell.text) for cell in self.header], ["---"] * len(self.header)]
        for number, (starts_group, row) in enumerate(self._grouped_rows()):
            if number in self.rules:
                lines.append(["", *["───"] * (len(row) - 1)])
            cells = [marks[cell.rank].format(_markdown(cell.text)) for cell in row]
            lines.append(cells if starts_group else ["", *cells[1:]])
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        notes = "\n".join(f"- {_markdown(note)}" for note in self.notes)
        return f"## {_markdown(self.title)}\n\n{body}\n\n{notes}\n"

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in (self.header, *self.rows):
            writer.writerow(_csv(datum) for cell in row for datum in cell.data)
        return text.getvalue()

    def latex(self) -> str:
        """Return a `tabular` for booktabs, with the title and notes as a caption or as comments."""
        marks = {None: "{}", 1: r"\textbf{{{}}}", 2: r"\textit{{{}}}"}
        lines = [rf"\begin{{tabular}}{{{'l' * len(self.header)}}}", r"\toprule"]
        for number, (starts_group, row) in enumerate([(None, self.header), *self._grouped_rows()]):
            cells = [marks[cell.rank].format(_latex(cell.text)) for cell in row]
            if starts_group:
                lines.append(r"\midrule")
            elif row is not self.header:
                cells[0] = ""
            if number - 1 in self.rules:
                lines.append(rf"\cmidrule{{2-{len(self.header)}}}")
            lines.append(" & ".join(cells) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}"]
        if not self.captioned:
            comments = [f"% {printable(line)}" for line in (self.title, *self.notes)]
            return "\n".join([*comments, *lines, ""])
        title = re.sub(r"^Table \d+\. ", "", self.title)
        return "\n".join(
            [
                "% Needs the packages booktabs and graphicx.",
                r"\begin{table}[p]",
                r"\centering\footnotesize",
                rf"\caption{{\footnotesize {_latex(' '.join([f'{title}.', *self.notes]))}}}",
                r"\medskip",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                *lines,
                "}",
                r"\end{table}",
                "",
            ]
        )

    def _grouped_rows(self) -> list[tuple[bool, tuple[Cell, ...]]]:
        return [(i == 0 or row[0] != self.rows[i - 1][0], row) for i, row in enumerate(self.rows)]


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", printable(text))


def _latex(text: str) -> str:
    return printable(text).translate(_LATEX)


def _csv(datum: str | float | None) -> str:
    if isinstance(datum, str):
        text = printable(datum)
        return f"'{text}" if re.match(r"\s*[=+\-@']", text) else text
    return "" if datum is None else f"{datum:.10g}"
