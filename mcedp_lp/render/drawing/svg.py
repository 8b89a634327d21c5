"""A scene as SVG. It has no ids, styles or scripts, so many can share one notebook page."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from mcedp_lp.costs import Array
from mcedp_lp.render.drawing.scene import PAPER, Dots, Lines, Polygons, Scene, Shape, Text

_FONTS = "DejaVu Sans, Verdana, sans-serif"


def to_svg(scene: Scene) -> str:
    size = f'width="{scene.width}" height="{scene.height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {scene.width} {scene.height}"'
        f' role="img" font-family="{_FONTS}" stroke-linecap="round" stroke-linejoin="round">',
        f"<title>{escape(scene.title)}</title>",
        f'<rect {size} fill="{PAPER}"/>',
        *filter(None, map(_element, scene.shapes)),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _element(shape: Shape) -> str:
    match shape:
        case Lines():
            return _path(shape.role, _outline(shape.lines), _stroke(shape))
        case Dots():
            # A stroke of no length, with its round cap, is a disc.
            dots = "".join(f"M{_point(centre)}h.01" for centre in shape.centres.tolist())
            paint = f'stroke="{shape.colour}" stroke-width="{2 * shape.radius:.3g}"'
            return _path(shape.role, dots, paint)
        case Polygons():
            return _path(shape.role, _outline(shape.corners, "z"), f'fill="{shape.colour}"')
        case Text():
            return _text(shape)


def _path(role: str, outline: str, paint: str) -> str:
    return f'<path class="{role}" {paint} d="{outline}"/>' if outline else ""


def _outline(lines: Iterable[Array], close: str = "") -> str:
    return "".join(f"M{' '.join(map(_point, line.tolist()))}{close}" for line in lines)


def _point(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _stroke(shape: Lines) -> str:
    paint = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:.3g}"'
    if shape.dash:
        lengths = " ".join(f"{length * shape.width:.3g}" for length in shape.dash)
        paint += f' stroke-dasharray="{lengths}" stroke-linecap="butt"'
    if shape.opacity < 1:
        paint += f' stroke-opacity="{shape.opacity:.2g}"'
    return paint


def _text(shape: Text) -> str:
    style = f'x="{shape.at.real:.1f}" y="{shape.at.imag:.1f}" font-size="{shape.size:g}"'
    if shape.anchor != "start":
        style += f' text-anchor="{shape.anchor}"'
    if shape.bold:
        style += ' font-weight="bold"'
    words = escape(shape.text)
    text = f'<text class="{shape.role}" {style} fill="{shape.colour}">{words}</text>'
    if not shape.halo:
        return text
    # A copy underneath, since not every viewer knows `paint-order`.
    return f'<text {style} fill="{PAPER}" stroke="{PAPER}" stroke-width="3">{words}</text>\n{text}'
