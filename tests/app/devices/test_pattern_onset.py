"""The built-in checkerboard, appearing from grey."""

import time

from PySide6.QtGui import QGuiApplication

from app.devices.screen import Checkerboard
from core.acquisition.source import Pulse, Setup
from storage.library.protocol_files import shipped_protocol


def test_the_pattern_goes_back_to_grey_and_only_its_onset_is_a_stimulus(qtbot):
    protocol, board = shipped_protocol("onset-vep"), Checkerboard(QGuiApplication.primaryScreen(), 400, 1000)
    qtbot.addWidget(board.window)
    board.open(Setup(protocol=protocol, step=protocol.steps[0], side=None))
    qtbot.waitUntil(board.window.isVisible)
    board.schedule(time.monotonic(), Pulse(at_s=0, level=100))

    qtbot.waitUntil(lambda: board.window.phase == 1)
    qtbot.waitUntil(lambda: board.window.phase == 0)

    ((shown_at_s, _),) = board.given()
    assert time.monotonic() - shown_at_s >= 0.195
    assert board.window.frames[0].pixelColor(100, 20).red() == 186
    board.close()
