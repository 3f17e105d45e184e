"""The scope as an SVG or PNG file."""

import io
import re
from xml.etree import ElementTree

from reportlab.lib.colors import Color
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from core.errors import DawsonError
from core.response import responses_of
from core.review import Review
from core.study import Study
from reports import style
from reports.fonts import Typesetter
from reports.scope_drawing import Line, ScopeDrawing, Text
from reports.traces import paint

_MARGIN, _TITLE = 4 * mm, 5 * mm
_PNG_DPI = 250
_ANCHORS = {0: "start", 0.5: "middle", 1: "end"}


def _shapes(setter: Typesetter, study: Study, review: Review, title: str) -> tuple[list[Line | Text], float, float]:
    """With the picture's width and height. The origin lies inside the margin, below the title."""
    if not responses_of(study):
        raise DawsonError("This study has no traces to draw.")
    drawing = ScopeDrawing(setter, study, review)
    shapes = [Text(0, -2 * mm, title, style.INK, 7.5), *drawing.shapes(on_paper=False)]
    return shapes, drawing.width + 2 * _MARGIN, drawing.height + _TITLE + 2 * _MARGIN


def png_bytes(study: Study, review: Review, title: str) -> bytes:
    import pypdfium2

    setter, pdf, png = Typesetter(), io.BytesIO(), io.BytesIO()
    shapes, width, height = _shapes(setter, study, review, title)
    canvas = Canvas(pdf, (width, height))
    canvas.translate(_MARGIN, 0)
    paint(canvas, setter, shapes, height - _MARGIN - _TITLE)
    canvas.save()
    with pypdfium2.PdfDocument(pdf.getvalue()) as document:
        document[0].render(scale=_PNG_DPI / 72).to_pil().save(png, "PNG", dpi=(_PNG_DPI, _PNG_DPI))
    return png.getvalue()


def _hex(colour: Color) -> str:
    return "#" + colour.hexval()[2:]


def svg_bytes(study: Study, review: Review, title: str) -> bytes:
    shapes, width, height = _shapes(Typesetter(), study, review, title)
    root = ElementTree.Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "font-family": "Inter, sans-serif"})

    def add(parent: ElementTree.Element, tag: str, **attributes: str | float) -> ElementTree.Element:
        texts = {k.replace("_", "-"): v if isinstance(v, str) else f"{v:.6g}" for k, v in attributes.items()}
        return ElementTree.SubElement(parent, tag, texts)

    root.attrib |= {"width": f"{width:.1f}pt", "height": f"{height:.1f}pt", "viewBox": f"0 0 {width:.1f} {height:.1f}"}
    add(root, "rect", width=width, height=height, fill="white")
    page = add(root, "g", transform=f"translate({_MARGIN:.2f} {_MARGIN + _TITLE:.2f})", stroke_linejoin="round")
    clips = list(dict.fromkeys(shape.clip for shape in shapes if isinstance(shape, Line) and shape.clip))
    for number, box in enumerate(clips):
        add(add(root, "clipPath", id=f"panel{number}"), "rect", x=box.x, y=box.y, width=box.width, height=box.height)
    for shape in shapes:
        look: dict[str, str | float]
        if isinstance(shape, Text):
            look = {"font_size": shape.size, "font_weight": 600 if shape.bold else 400, "fill": _hex(shape.colour)}
            text = add(page, "text", x=shape.x, y=shape.baseline, text_anchor=_ANCHORS[shape.anchor], **look)
            text.text = re.sub(r"[\x00-\x1f]", " ", shape.text)
        else:
            look = {"stroke": _hex(shape.colour), "stroke_width": shape.width, "stroke_opacity": shape.alpha}
            look |= {"stroke_dasharray": "2 1.5"} if shape.dashed else {}
            look |= {"clip_path": f"url(#panel{clips.index(shape.clip)})"} if shape.clip else {}
            points = " ".join(f"{x:.2f},{y:.2f}" for x, y in zip(shape.x.tolist(), shape.y.tolist(), strict=True))
            add(page, "polyline", points=points, fill="none", **look)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
