"""Writes a campaign's tables, figures and index."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from experiments.campaign.pricing import read_prices
from experiments.campaign.record import read_records, slug
from experiments.report.beside_paper import beside_paper
from experiments.report.canvas import save
from experiments.report.catch_up import catch_up_table
from experiments.report.evaluation_cost import evaluation_cost_figure
from experiments.report.fronts import front_figure, grid_figure
from experiments.report.progress import gamma_figure, hypervolume_figure
from experiments.report.quality import quality_table
from experiments.report.study import Study, studies
from experiments.report.table import Table
from xor_smoo.formats.text import write_atomically

_Part = tuple[str, Table | Figure | None]


def write_report(directory: Path) -> Path:
    """Make `tables/`, `figures/` and `report.md` from the records, and return the last."""
    sections = ["# Campaign report\n\n`xor-smoo-experiments report` made this from `records/`.\n"]
    groups = studies(read_records(directory))
    for study in groups:
        sections += _write(directory, _parts(study))
    sections += _write(directory, _overall(groups, directory))
    index = directory / "report.md"
    write_atomically(index, "\n".join(sections))
    return index


def _write(directory: Path, parts: Iterable[_Part]) -> Iterator[str]:
    """Write the files of each table and figure, and yield its Markdown."""
    for name, part in parts:
        if isinstance(part, Table):
            forms = {"md": part.markdown(), "csv": part.csv(), "tex": part.latex()}
            for suffix, text in forms.items():
                write_atomically(directory / "tables" / f"{name}.{suffix}", text)
            yield forms["md"]
        elif part is not None:
            save(part, directory / "figures", name)
            yield f"![{name}](figures/{name}.png)\n"


def _overall(groups: Sequence[Study], directory: Path) -> Iterator[_Part]:
    yield "evaluation-cost", evaluation_cost_figure(groups, read_prices(directory))
    for family in ("road", "supply"):
        yield f"paper-{family}", beside_paper([study for study in groups if study.family == family])


def _parts(study: Study) -> Iterator[_Part]:
    yield study.name, quality_table(study)
    yield f"catch-up-{study.name}", catch_up_table(study)
    for case in study.cases:
        yield f"front-{slug(case.label)}-{study.suffix}", front_figure(case, study.conditions)
    yield f"hypervolume-{study.name}", hypervolume_figure(study)
    yield f"gamma-{study.name}", gamma_figure(study)
    yield f"grid-{study.name}", grid_figure(study)
