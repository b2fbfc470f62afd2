import pytest

from experiments.report.canvas import add_legend, panels


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_legend_of_long_labels_stays_inside_the_figure(count):
    figure, (axes, *_) = panels(count, "title")
    for number in range(7):
        axes.plot([], label=f"NSGA-II (binary) (emulated at 0.052{number} s)")
    add_legend(figure)
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width
