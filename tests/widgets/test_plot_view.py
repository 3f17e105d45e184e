import numpy as np
from PySide6.QtGui import QImage, QPainter

from core.results import Plot, Result, Series
from widgets.results.plot_view import PlotView
from widgets.results.result_view import ResultView

SMALL = Plot("Ripples", "Time (ms)", "µV", (Series(np.array([0.0, 1.0]), np.array([-0.3, 0.3])),))


def numbers_along(view, side):
    image = QImage(1, 1, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        *_, texts = view.canvas.getAxis(side).generateDrawSpecs(painter)
    return [float(text) for *_, text in texts]


def test_a_plot_that_is_shown_again_keeps_the_unit_of_its_axis(themed, qtbot):
    qtbot.addWidget(view := PlotView(SMALL))
    view.resize(500, 400)
    view.grab()

    view.show_plot(SMALL)

    view.grab()
    assert 0.1 < max(numbers_along(view, "left")) < 0.4


def test_every_plot_of_a_result_arrives_and_none_of_the_one_before(themed, qtbot):
    qtbot.addWidget(view := ResultView(Result(title="First", plots=(Plot("Old", "", ""),) * 4)))

    view.show_result(Result(title="Second", plots=(SMALL,) * 3))

    qtbot.waitUntil(lambda: [plot.plot for plot in view.findChildren(PlotView)] == [SMALL] * 3)
