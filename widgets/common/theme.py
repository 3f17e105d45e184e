"""The light and dark looks, and the icons drawn in them."""

import tomllib
from dataclasses import asdict, dataclass
from functools import cache
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

import resources
from core.results import Tone


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    surface: str
    text: str
    muted: str
    border: str
    grid: str
    accent: str
    on_accent: str
    selection: str
    left: str
    right: str
    flag: str
    caution: str
    palette: list[str]

    def tone(self, tone: Tone, alpha: float = 1.0) -> QColor:
        colour = QColor(getattr(self, tone or "text"))
        colour.setAlphaF(alpha)
        return colour


@cache
def _theme(name: str) -> Theme:
    return Theme(name, **tomllib.loads(resources.path("themes", f"{name}.toml").read_text(encoding="utf-8")))


def current_theme() -> Theme:
    """A widget that paints itself reads this each time; a change of theme sends it a palette event."""
    application = QApplication.instance()
    return _theme((application and application.property("theme")) or "light")


@cache
def _font() -> QFont:
    for file in resources.path("fonts").glob("*.ttf"):
        QFontDatabase.addApplicationFont(str(file))
    font = QFont("Inter")
    font.setPixelSize(13)
    font.setFeature(QFont.Tag("tnum"), 1)  # Digits of one width, so that readouts do not jitter.
    return font


def apply_theme(application: QApplication, name: str) -> None:
    theme, role = _theme(name), QPalette.ColorRole
    if application.property("theme") is None:
        application.setStyle("Fusion")
        application.setFont(_font())
    application.setProperty("theme", name)
    palette = QPalette(QColor(theme.window))
    for colour, roles in (
        (theme.window, (role.Window, role.Button, role.AlternateBase)),
        (theme.surface, (role.Base, role.ToolTipBase)),
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.selection, (role.Highlight,)),
        (theme.accent, (role.Accent, role.Link)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, theme.tone("muted", 0.65))
    application.setStyleSheet("")  # A style sheet pins the palette that it found.
    application.setPalette(palette)
    sheet = Template(resources.path("themes", "style.qss").read_text(encoding="utf-8"))
    application.setStyleSheet(sheet.substitute(asdict(theme), icons=resources.path("icons").as_posix()))


def icon(name: str) -> QIcon:
    drawing = (
        resources.path("icons", f"{name}.svg").read_bytes().replace(b"currentColor", current_theme().text.encode())
    )
    picture = QPixmap(96, 96)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        QSvgRenderer(drawing).render(painter)
    return QIcon(picture)
