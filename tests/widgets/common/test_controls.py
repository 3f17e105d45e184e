from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from widgets.common.controls import choice


def test_the_wheel_changes_no_choice(qapp):
    box, place = choice([("Unknown", None), ("Yes", True)], "Answer"), QPointF(5, 5)
    buttons, keys, phase = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase

    QApplication.sendEvent(box, QWheelEvent(place, place, QPoint(), QPoint(0, -120), buttons, keys, phase, False))

    assert box.currentText() == "Unknown"
