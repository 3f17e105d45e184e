"""Tabs of results that come and go between a fixed first and last tab. Each is drawn when first looked at."""

from collections.abc import Sequence

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from core.results import Result
from widgets.common.controls import SPACE, column, row
from widgets.results.result_view import ResultView


class _Tab(QWidget):
    def __init__(self, result: Result, actions: Sequence[QWidget]) -> None:
        super().__init__()
        self.result, self.view = result, ResultView()
        self.setLayout(column(self.view, *([row(None, *actions, margin=SPACE)] if actions else [])))

    def showEvent(self, event: QShowEvent) -> None:
        if self.view.result is None:
            self.view.show_result(self.result)


class ResultTabs(QTabWidget):
    def __init__(self, first: tuple[QWidget, str], last: tuple[QWidget, str]) -> None:
        super().__init__()
        self._tabs: dict[str, _Tab] = {}
        self.addTab(*first)
        self.addTab(*last)

    @property
    def results(self) -> dict[str, Result]:
        """By the tab's title, from left to right."""
        return {title: tab.result for title, tab in sorted(self._tabs.items(), key=lambda item: self.indexOf(item[1]))}

    def put(self, title: str, result: Result, *actions: QWidget, front: bool = False, first: bool = False) -> None:
        """It takes the place of a tab of that title; a new one goes after the others, unless `first`."""
        old, tab = self._tabs.get(title), _Tab(result, actions)
        self.insertTab(self.indexOf(old) if old else 1 if first else self.count() - 1, tab, title)
        if front or self.currentWidget() is old:
            self.setCurrentWidget(tab)
        self.drop(title)
        self._tabs[title] = tab

    def drop(self, *titles: str) -> None:
        for tab in [self._tabs.pop(title) for title in titles if title in self._tabs]:
            if self.currentWidget() is tab:
                self.setCurrentIndex(0)
            self.removeTab(self.indexOf(tab))
            tab.deleteLater()
