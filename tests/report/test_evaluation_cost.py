from dataclasses import replace

from experiments.report.evaluation_cost import evaluation_cost_figure
from experiments.report.study import studies


def test_a_time_limit_has_one_line_style_in_every_panel(record):
    def made(solver, name, **run):
        plain = record(solver, ((50, 5),), name=name)
        return plain.model_copy(update={"run": replace(plain.run, **run)})

    records = [made("nsga2", name, evaluation_seconds=1.0) for name in "ab"]
    records += [made("progressive", n, time_limit=t) for n, t in (("a", 1), ("b", 1), ("b", 5))]
    figure = evaluation_cost_figure(studies(records), [])
    looks = {
        (line.get_label(), line.get_linestyle())
        for axes in figure.axes
        for line in axes.lines
        if "XOR-SMOO" in line.get_label()
    }
    assert len(looks) == len({style for _, style in looks}) == 2
