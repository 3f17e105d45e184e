"""What the operator has in hand on the scope, and what the keys and buttons do with it."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from core.display import zoom
from core.display.concerns import Concern, concerns_of, in_hand
from core.display.cursors import Cursors, Feature, snap_ms
from core.display.layout import Lane, Panel, fitted_view, lay_out, row_name, view_of
from core.display.pages import on_page_of
from core.dsp.between_samples import voltage_at
from core.response import Response, responses_of
from core.results import Table
from core.review import Measurements, Review
from core.study import Marker, Study
from core.trace import ResponseKey, Side
from core.view import View

_FINE_DIV, _COARSE_DIV = 0.02, 0.2


class ScopeState(QObject):
    changed = Signal()  # Anything but the cursors.
    cursors_changed = Signal()
    marker_dragged = Signal(object)  # A Marker, not yet let go.
    marker_placed = Signal(object)
    view_chosen = Signal(object)  # A View.
    remarked = Signal(str)
    doubt_accepted = Signal(object)  # A Doubt.

    def __init__(self) -> None:
        super().__init__()
        self.study: Study | None = None
        self.review = Review(measurements=Measurements(), table=Table("", (), ()))
        self.view = View(uv_per_div=1, ms_per_div=1)
        self.responses: tuple[Response, ...] = ()
        self.panels: tuple[Panel, ...] = ()
        self.selected: ResponseKey | None = None
        self.marker_name = ""
        self.cursors = Cursors()
        self.concerns: list[Concern] = []
        self._chosen_concern: object = None

    def show_study(self, study: Study, review: Review) -> None:
        before, self.study, self.review = self.study, study, review
        self.concerns = concerns_of(review.measurements)
        is_other = before is None or before.uid != study.uid
        if is_other or (before and before.traces is not study.traces):
            self.responses = responses_of(study)
        page = on_page_of(self.responses, None if is_other else self.selected)
        if is_other or (before and (before.traces is not study.traces or before.view != study.view)):
            self.view = view_of(study, page)
        self.panels = lay_out(study, page, self.view)
        if is_other:
            times_ms = self.view.start_ms + self.view.ms_per_div / 2, self.view.end_ms - self.view.ms_per_div
            self.cursors, self.selected = Cursors(times_ms=times_ms), None
        self.select(self.selected if self.lane else self.responses[0].key if self.responses else None)

    @property
    def _page(self) -> tuple[Response, ...]:
        return on_page_of(self.responses, self.selected)

    @property
    def lane(self) -> Lane | None:
        return next((lane for p in self.panels for lane in p.lanes if lane.response.key == self.selected), None)

    @property
    def marker_names(self) -> list[str]:
        if self.study is None or self.selected is None:
            return []
        return [rule.name for rule in self.study.protocol.markers_for(self.selected)]

    def select(self, key: ResponseKey | None) -> None:
        is_other, self.selected = key != self.selected, key
        if self.study and key and self.lane is None:  # It is on another page.
            self.view = view_of(self.study, self._page)
            self.panels = lay_out(self.study, self._page, self.view)
        if self.marker_name not in self.marker_names:
            self.marker_name = next(iter(self.marker_names), "")
        if is_other and (lane := self.lane):
            levels_uv = lane.voltage_uv(lane.centre_div + 0.5), lane.voltage_uv(lane.centre_div - 0.5)
            self.cursors = replace(self.cursors, levels_uv=levels_uv)
        self.changed.emit()
        self.cursors_changed.emit()

    def select_next(self, step: int) -> None:
        if keys := [response.key for response in self.responses]:
            self.select(keys[(keys.index(self.selected) + step) % len(keys)] if self.selected else keys[0])

    def select_side(self, side: Side) -> None:
        keys = [response.key for response in self.responses if response.key.side is side]
        if keys and (selected := self.selected):
            self.select(next((key for key in keys if row_name(key) == row_name(selected)), keys[0]))

    def set_cursors(self, cursors: Cursors) -> None:
        self.cursors = cursors
        self.cursors_changed.emit()

    def activate(self, cursor: int) -> None:
        self.set_cursors(replace(self.cursors, active=cursor))

    def move_time_cursor(self, time_ms: float) -> None:
        self.set_cursors(replace(self.cursors, active=self.cursors.active % 2).moved_to(time_ms))

    @property
    def _time_ms(self) -> float:
        return self.cursors.times_ms[self.cursors.active % 2]

    def nudge_time(self, direction: int, *, coarse: bool) -> None:
        step_ms = direction * self.view.ms_per_div * (_COARSE_DIV if coarse else _FINE_DIV)
        self.move_time_cursor(min(max(self._time_ms + step_ms, self.view.start_ms), self.view.end_ms))

    def nudge_level(self, upward: int, *, coarse: bool) -> None:
        if (lane := self.lane) and not self.cursors.on_time:
            y_div = float(lane.y_div(self.cursors.position)) - upward * (_COARSE_DIV if coarse else _FINE_DIV)
            self.set_cursors(self.cursors.moved_to(lane.voltage_uv(y_div)))
        else:
            self.select_next(-upward)

    def snap(self, feature: Feature) -> None:
        """A voltage cursor takes the level of the feature nearest to the time cursor of its number."""
        if (lane := self.lane) is None:
            return
        trace, view = lane.response.mean, self.view
        found_ms = snap_ms(trace, self._time_ms, feature, negative_up=view.negative_up, reach_ms=view.ms_per_div)
        if found_ms is None:
            self.remarked.emit(f"There is no {feature} within a division of the cursor.")
        else:
            self.set_cursors(
                self.cursors.moved_to(found_ms if self.cursors.on_time else voltage_at(trace, found_ms) or 0)
            )

    def choose_marker(self, name: str) -> None:
        """The cursor goes to the marker, so that the arrow keys and Enter adjust it."""
        self.marker_name = name
        marker = self.study.marker(self.selected, name) if self.study and self.selected else None
        if marker and marker.latency_ms is not None:
            self.move_time_cursor(marker.latency_ms)
        self.changed.emit()

    def choose_next_marker(self, step: int) -> None:
        if names := self.marker_names:
            self.choose_marker(names[(names.index(self.marker_name) + step) % len(names)])

    def marker_at(self, time_ms: float | None) -> Marker | None:
        """The marker in hand at that time; None if it cannot go there."""
        if (lane := self.lane) is None or not self.marker_name:
            return None
        if time_ms is not None and voltage_at(lane.response.mean, time_ms) is None:
            self.remarked.emit("The cursor is outside the recording.")
            return None
        return Marker(lane.response.key, self.marker_name, time_ms, by_person=True)

    def place_marker(self, *, absent: bool = False) -> None:
        if marker := self.marker_at(None if absent else self._time_ms):
            self.marker_placed.emit(marker)

    @property
    def concern(self) -> Concern | None:
        return in_hand(self.concerns, self._chosen_concern, self.selected, self.marker_name)

    def _go_to(self, concern: Concern) -> None:
        self._chosen_concern = concern.name
        self.select(self.selected if self.selected in concern.responses else concern.responses[0])
        if concern.marker:
            self.choose_marker(concern.marker)

    def take_next_concern(self) -> None:
        """The one in hand comes first, if it has not been gone to."""
        if (concern := self.concern) is None:
            self.remarked.emit("Nothing is in doubt.")
            return
        is_shown = concern.name == self._chosen_concern and self.selected in concern.responses
        self._go_to(self.concerns[(self.concerns.index(concern) + is_shown) % len(self.concerns)])

    def accept_concern(self) -> None:
        """Nothing is accepted unseen: for a response other than the selected one, the first press goes there."""
        if self.study is None or self.study.locked or (concern := self.concern) is None:
            self.remarked.emit("There is no doubt to accept.")
        elif self.selected not in concern.responses:
            self._go_to(concern)
        else:
            if concern.doubt:
                self.doubt_accepted.emit(concern.doubt)
            elif marker := self.study.marker(concern.responses[0], concern.marker):
                self.marker_placed.emit(Marker(marker.response, marker.name, marker.latency_ms, by_person=True))
            if following := self.concern:
                self._go_to(following)

    def set_view(self, view: View, *, final: bool = True) -> None:
        if self.study:
            self.view, self.panels = view, lay_out(self.study, self._page, view)
            self.changed.emit()
            if final:
                self.view_chosen.emit(view)

    def step_gain(self, steps: int, *, alone: bool = False) -> None:
        self.set_view(zoom.with_gain(self.view, steps, self.selected if alone else None))

    def step_sweep(self, steps: int) -> None:
        self.set_view(zoom.with_sweep(self.view, steps))

    def pan(self, divisions: int) -> None:
        self.set_view(zoom.panned(self.view, divisions))

    def zoom_to_cursors(self) -> None:
        self.set_view(zoom.zoomed(self.view, *self.cursors.times_ms))

    def shift_row(self, up_div: float, *, final: bool = True) -> None:
        if self.selected:
            name = row_name(self.selected)
            offsets = self.view.offsets | {name: self.view.offsets.get(name, 0) + up_div}
            self.set_view(replace(self.view, offsets=offsets), final=final)

    def toggle_superimposed(self) -> None:
        self.set_view(replace(self.view, superimposed=not self.view.superimposed))

    def fit(self) -> None:
        if self.study:
            self.set_view(fitted_view(self.study, self._page))
