"""Writes a campaign's tables, figures and index."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from experiments.campaign.plan import METHODS
from experiments.campaign.pricing import read_prices
from experiments.campaign.record import read_records, slug
from experiments.report.canvas import save
from experiments.report.catch_up import catch_up_table
from experiments.report.evaluation_cost import evaluation_cost_figure
from experiments.report.fronts import front_figure, grid_figure
from experiments.report.paper.comparison import comparisons
from experiments.report.paper.figures import fronts_figure
from experiments.report.paper.hashes import copies_figure, encoding_table, steering_table
from experiments.report.paper.tables import beside_the_paper, leads, paper_table
from experiments.report.progress import gamma_figure, hypervolume_figure
from experiments.report.quality import quality_table
from experiments.report.study import Study, studies
from experiments.report.table import Table
from xor_smoo.formats.text import write_atomically

_Part = tuple[str, str, Table | Figure | None]
"""What the index calls a table or figure, its path without a suffix, and the thing itself."""


def write_report(directory: Path) -> Path:
    """Make `paper/`, `tables/`, `figures/` and `report.md` from the records, and return the last.

    The page shows the tables in the paper's form with their figures, and links to the rest.
    """
    records = read_records(directory)
    everything = studies(records)
    compared = studies([record for record in records if not record.run.varies_the_query])
    page = ["# Campaign report\n\n`xor-smoo-experiments report` made this from `records/`.\n"]
    index = []
    for each in comparisons(everything):
        table, path = paper_table(each), f"paper/{each.table}"
        _write(directory, path, table)
        page.append(table.markdown())
        if figure := _write(directory, f"paper/{each.figure}", fronts_figure(each)):
            page.append(f"![{each.figure}]({figure})\n")
        parts: list[_Part] = [
            ("beside the paper's cells", f"{path}-beside", beside_the_paper(each)),
            ("tests of the leads", f"{path}-leads", leads(each)),
        ]
        index.append(_index_line(directory, each.title, parts))
    index.append(_index_line(directory, "The method", _of_the_method(everything, directory)))
    for study in compared:
        title = f"{study.family.capitalize()}, {study.conditions}"
        index.append(_index_line(directory, title, _of_a_study(study, compared)))
    failures = {f"- {r.instance}, {r.run.solver}: {r.error}\n" for r in records if r.error}
    if failures:
        page.append("## Runs that failed\n\n" + "".join(sorted(failures)))
    page.append("## Everything else\n\n" + "".join(index))
    write_atomically(report := directory / "report.md", "\n".join(page))
    return report


def _of_the_method(groups: Sequence[Study], directory: Path) -> Iterator[_Part]:
    yield "what the queries add", "paper/hashes", steering_table(groups)
    yield "copies and XORs", "paper/copies", copies_figure(groups)
    yield "literal and tuned", "paper/encodings", encoding_table(groups)
    prices = evaluation_cost_figure(groups, read_prices(directory))
    yield "the price of an evaluation", "figures/evaluation-cost", prices


def _of_a_study(study: Study, groups: Sequence[Study]) -> Iterator[_Part]:
    """Yield a study's tables, and its figures unless it has only a part of each comparison."""
    yield "all metrics", f"tables/{study.name}", quality_table(study)
    yield "catching up", f"tables/catch-up-{study.name}", catch_up_table(study)
    appearances = Counter(case.label for other in groups for case in other.cases)
    whole = [
        case
        for case in study.cases
        if appearances[case.label] == 1 or len({e.solver in METHODS for e in case.entries}) == 2
    ]
    for case in whole:
        path = f"figures/front-{slug(case.label)}-{study.suffix}"
        yield f"fronts of {slug(case.label)}", path, front_figure(case, study.conditions)
    if whole:
        hypervolumes = hypervolume_figure(study)
        yield "hypervolume over time", f"figures/hypervolume-{study.name}", hypervolumes
    yield "γ over time", f"figures/gamma-{study.name}", gamma_figure(study)
    if whole or study.time_limit == max(map(_time_for_queries, groups)):
        yield "queries", f"figures/grid-{study.name}", grid_figure(study)


def _time_for_queries(study: Study) -> float:
    asked = any(entry.solver == "progressive" for case in study.cases for entry in case.entries)
    return study.time_limit if asked else 0


def _index_line(directory: Path, title: str, parts: Iterable[_Part]) -> str:
    written = ((text, _write(directory, path, part)) for text, path, part in parts)
    links = [f"[{text}]({file})" for text, file in written if file]
    return f"- {title}: {', '.join(links)}.\n" if links else ""


def _write(directory: Path, path: str, part: Table | Figure | None) -> str | None:
    """Write every form of a table or a figure, and return the path of the one to link to."""
    if isinstance(part, Table):
        for suffix, text in {"md": part.markdown(), "csv": part.csv(), "tex": part.latex()}.items():
            write_atomically(directory / f"{path}.{suffix}", text)
        return f"{path}.md"
    if part is None:
        return None
    save(part, directory, path)
    return f"{path}.png"
