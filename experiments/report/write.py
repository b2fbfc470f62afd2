"""Writes a campaign's tables, figures and index."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from experiments.campaign.record import read_records, slug
from experiments.report.canvas import save
from experiments.report.catch_up import catch_up_table
from experiments.report.fronts import front_figure, grid_figure
from experiments.report.progress import gamma_figure, hypervolume_figure
from experiments.report.quality import quality_table
from experiments.report.study import Study, studies
from xor_smoo.formats.text import write_atomically


def write_report(directory: Path) -> Path:
    """Make `tables/`, `figures/` and `report.md` from the records, and return the last."""
    sections = ["# Campaign report\n\n`xor-smoo-experiments report` made this from `records/`.\n"]
    for study in studies(read_records(directory)):
        tables = {study.name: quality_table(study), f"catch-up-{study.name}": catch_up_table(study)}
        for name, table in tables.items():
            if table is not None:
                forms = {"md": table.markdown(), "csv": table.csv(), "tex": table.latex()}
                for suffix, text in forms.items():
                    write_atomically(directory / "tables" / f"{name}.{suffix}", text)
                sections.append(forms["md"])
        for name, figure in _figures(study):
            if figure is not None:
                save(figure, directory / "figures", name)
                sections.append(f"![{name}](figures/{name}.png)\n")
    index = directory / "report.md"
    write_atomically(index, "\n".join(sections))
    return index


def _figures(study: Study) -> Iterator[tuple[str, Figure | None]]:
    for case in study.cases:
        yield f"front-{slug(case.label)}-{study.suffix}", front_figure(case, study.conditions)
    yield f"hypervolume-{study.name}", hypervolume_figure(study)
    yield f"gamma-{study.name}", gamma_figure(study)
    yield f"grid-{study.name}", grid_figure(study)
