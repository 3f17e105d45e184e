"""Under the scope: a row for each site of one side, with its distance edited in place."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QScrollArea, QWidget

from core.conduction.trains import has_trains, trains_of
from core.errors import DawsonError
from core.measure import DISTANCES_MM
from core.planning.sites import Site, sites_in
from core.protocol.conduction import lags_of, takes_more_sites
from core.results import side_tone
from core.review import Review
from core.study import Study
from core.summary.examined import Tested
from core.summary.site_values import Column, column_title, columns_of
from core.summary.tables import limit_entry, value_entry
from core.trace import Side
from widgets.common.controls import SPACE, NumberEdit, caption, column, label, panel, row, small_button, tooltip
from widgets.examination.cells import show_cell
from widgets.examination.train_strip import TrainStrip

_PAUSE_MS = 600


class SiteTable(QScrollArea):
    site_chosen = Signal(object)
    distances_typed = Signal()  # At each key, for a preview.
    distances_settled = Signal()
    site_wanted = Signal()
    muscle_wanted = Signal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setAccessibleName("Sites")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.distances: dict[str, NumberEdit] = {}
        self.cells: dict[tuple[str, str], tuple[QLabel, QLabel]] = {}  # A value and its limit, by site and heading.
        self._buttons: dict[Site, QPushButton] = {}
        self._columns: list[Column] = []
        self.trains: TrainStrip | None = None
        self._shape: object = None
        self._side: Side | None = None
        self._unsaved: set[str] = set()
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(partial(self.flush, finished=False))

    def _build_trains(self, study: Study) -> None:
        self.trains = TrainStrip(sites_in(study.protocol))
        self.trains.site_chosen.connect(self.site_chosen)
        self.distances, self.cells, self._buttons, self._unsaved = {}, {}, self.trains.buttons, set()
        self.setWidget(panel(column(self.trains, margin=4)))

    def _additions(self, study: Study) -> list[QWidget]:
        if study.locked or not takes_more_sites(study.protocol):
            return []
        place = "muscle" if study.protocol.modality == "motor" else "recording place"
        return [
            small_button("+ Site", self.site_wanted.emit, "Stimulate this nerve at one more site"),
            small_button(
                f"+ {place.split()[-1].capitalize()}", self.muscle_wanted.emit, f"Record from a second {place}"
            ),
        ]

    def _build(self, study: Study) -> None:
        grid, sites = QGridLayout(), sites_in(study.protocol)
        grid.setHorizontalSpacing(SPACE)
        grid.setVerticalSpacing(2)
        self._columns, self.trains = columns_of(study.protocol), None
        if lags := lags_of(study.protocol):
            names = {site: rule.name for site, rule in lags.items()}
            self._columns.append(Column("Step" if len(lags) > 1 else "Difference", "ms", 1, names))
        self.distances, self.cells, self._buttons, self._unsaved = {}, {}, {}, set()
        before_distance = sum(each.heading != "CV" for each in self._columns)
        places = [1 + 2 * n + (n >= before_distance) for n in range(len(self._columns))]
        grid.addWidget(label(f"{self._side or ''} site".strip().capitalize(), "heading"), 0, 0)
        for place, each in zip(places, self._columns, strict=True):
            grid.addWidget(label(column_title(study.protocol, each), "heading"), 0, place, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(label("limit", "muted"), 0, place + 1)
            grid.setColumnStretch(place, 1)
            grid.setColumnStretch(place + 1, 1)
        if any(site.step.distance_label for site in sites):
            grid.addWidget(label("Dist mm", "heading"), 0, 1 + 2 * before_distance, Qt.AlignmentFlag.AlignRight)
        for line, site in enumerate(sites, 1):
            made = self._buttons[site] = small_button(
                site.title or "Response", partial(self.site_chosen.emit, site), f"Go to {site.title}"
            )
            made.setCheckable(True)
            grid.addWidget(made, line, 0)
            for place, each in zip(places, self._columns, strict=True):
                value, limit = self.cells[site.code, each.heading] = label(), label(role="muted")
                grid.addWidget(value, line, place, Qt.AlignmentFlag.AlignRight)
                grid.addWidget(limit, line, place + 1)
            if site.step.distance_label and site.step.site not in self.distances:
                grid.addWidget(self._distance_field(site), line, 1 + 2 * before_distance)
        self.setWidget(panel(column(grid, row(*self._additions(study), None), None, margin=4)))

    def _distance_field(self, site: Site) -> NumberEdit:
        step = site.step
        field = self.distances[step.site] = NumberEdit(
            f"Distance, {step.site}".removesuffix(", "), low=DISTANCES_MM[0], high=DISTANCES_MM[1]
        )
        field.setFixedWidth(72)
        field.setAlignment(Qt.AlignmentFlag.AlignRight)
        field.setPlaceholderText(f"{step.distance_mm:g}?" if step.distance_mm else "")
        standard = f" Enter takes the standard {step.distance_mm:g} mm." if step.distance_mm else ""
        field.setToolTip(tooltip(f"{step.distance_label}.{standard}"))
        field.textEdited.connect(partial(self._typed, step.site))
        field.returnPressed.connect(partial(self._entered, site))
        field.editingFinished.connect(self.flush)
        return field

    def _typed(self, site: str, *_: object) -> None:
        self._unsaved.add(site)
        self._pause.start()
        self.distances_typed.emit()

    def _entered(self, site: Site) -> None:
        field = self.distances[site.step.site]
        if not field.text() and site.step.distance_mm and not field.isReadOnly():
            field.set_value(site.step.distance_mm)
            self._unsaved.add(site.step.site)
        self.flush()
        field.selectAll()

    def flush(self, *, finished: bool = True) -> None:
        self._pause.stop()
        if self._unsaved:
            self.distances_settled.emit()
            if finished:
                self._unsaved.clear()

    def fault(self) -> DawsonError | None:
        try:
            for site in self._unsaved:
                self.distances[site].value()
        except DawsonError as error:
            return error
        return None

    def with_distances(self, study: Study) -> Study:
        """The study with what has been typed. What is no distance takes the old one away, and gives no velocity."""
        conditions = study.conditions_of(self._side)
        typed = conditions.distances_mm | {site: self.distances[site].valid_value() for site in self._unsaved}
        distances_mm = {site: mm for site, mm in typed.items() if mm is not None}
        return (
            study
            if distances_mm == conditions.distances_mm
            else study.with_conditions(replace(conditions, distances_mm=distances_mm))
        )

    def show_site(self, current: Site | None) -> None:
        for site, made in self._buttons.items():
            made.setChecked(site == current)
            if site == current:
                self.ensureWidgetVisible(made, 0, SPACE)

    def focus_on(self, site: Site) -> bool:
        """So that typing a number enters its distance. False if it takes none."""
        if field := self.distances.get(site.step.site):
            field.setFocus()
            field.selectAll()
        return field is not None

    def show_study(self, study: Study, review: Review, side: Side | None) -> None:
        if (shape := (study.uid, study.protocol, side, study.locked)) != self._shape:
            self._shape, self._side = shape, side
            (self._build_trains if has_trains(study.protocol) else self._build)(study)
        tested = Tested(study, review, "")
        if self.trains:
            self.trains.show_trains(trains_of(tested, side), side_tone(side))
            return
        for site, made in self._buttons.items():
            made.setText(caption(f"{'✓' if site.is_recorded(study, side) else '○'} {site.title or 'Response'}"))
            for each in self._columns:
                name = each.names.get(site.step.site, "") if site.level is None else ""
                cells = value_entry(tested, side, name, each.decimals), limit_entry({side: tested}, name)
                for shown, cell in zip(self.cells[site.code, each.heading], cells, strict=True):
                    show_cell(shown, cell)
        for site_name, field in self.distances.items():
            field.setReadOnly(study.locked)
            if site_name not in self._unsaved and field.valid_value() != (
                mm := study.conditions_of(side).distances_mm.get(site_name)
            ):
                field.set_value(mm)
