"""A comparison's fronts, in one panel for each instance."""

from matplotlib.figure import Figure

from experiments.report.canvas import add_legend, panels
from experiments.report.fronts import draw_fronts, plot_order
from experiments.report.paper.comparison import Comparison
from xor_smoo.views.style import plain_text


def fronts_figure(comparison: Comparison) -> Figure | None:
    """Draw each ranked solver's run of median hypervolume, and those of users' own solvers."""
    contests = [c for c in comparison.contests if len(c.yardstick.objectives) > 1]
    if not contests:
        return None
    title = f"{comparison.title}: each solver's run of median hypervolume"
    figure, axes_list = panels(len(contests), title)
    figure.set_figheight(figure.get_figheight() + 0.6)
    for axes, contest in zip(axes_list, contests, strict=True):
        shown = [*contest.ranked, *(entry for entry in contest.additions if entry.is_own)]
        x, y, *_ = plot_order(contest.yardstick.objectives)
        draw_fronts(axes, contest.yardstick, shown, (x, y), log=False)
        axes.set_title(plain_text(contest.label), fontsize=10)
    add_legend(figure)
    return figure
