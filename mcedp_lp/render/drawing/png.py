"""A scene as PNG, painted by Matplotlib without touching the user's backend or figures."""

from __future__ import annotations

import io
import warnings

import numpy as np
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.patheffects import withStroke

from mcedp_lp.costs import Array
from mcedp_lp.errors import McedpWarning
from mcedp_lp.render.drawing.scene import PAPER, Dots, Lines, Polygons, Scene, Text

#: At 72 to the inch a pixel of the scene is a point; the image has twice as many each way.
_POINTS, _DPI = 72, 144
_FAMILY = "DejaVu Sans"


def to_png(scene: Scene) -> bytes:
    letters = {c for shape in scene.shapes if isinstance(shape, Text) for c in shape.text}
    families, missing = _fonts_for(letters)
    if missing:
        warnings.warn(
            f'no installed font has "{"".join(sorted(missing)[:10])}", so the PNG shows character '
            "codes instead; install a font that has them, or write .svg",
            McedpWarning,
            stacklevel=2,
        )
    spelled = {ord(c): c.encode("unicode_escape").decode() for c in missing}
    image = io.BytesIO()
    with style.context("default"):
        figure = Figure(figsize=(scene.width / _POINTS, scene.height / _POINTS))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
        axes.set_axis_off()
        for order, shape in enumerate(scene.shapes):
            if isinstance(shape, Text):
                _write(axes, shape, shape.text.translate(spelled), families, order)
            else:
                _paint(axes, shape, order)
        figure.savefig(image, format="png", dpi=_DPI, metadata={"Title": scene.title})
    return image.getvalue()


def _paint(axes: Axes, shape: Lines | Dots | Polygons, order: int) -> None:
    if isinstance(shape, Dots):
        x, y = shape.centres.real, shape.centres.imag
        axes.plot(x, y, "o", color=shape.colour, markersize=2 * shape.radius, mew=0, zorder=order)
    elif isinstance(shape, Polygons):
        corners = list(_pairs(shape.corners))
        polygons = PolyCollection(corners, facecolors=shape.colour, linewidths=0, zorder=order)
        axes.add_collection(polygons, autolim=False)
    else:
        lines = LineCollection(
            [_pairs(line) for line in shape.lines],
            colors=shape.colour,
            linewidths=shape.width,
            linestyles=[(0, shape.dash)] if shape.dash else "solid",
            alpha=shape.opacity,
            capstyle="butt" if shape.dash else "round",
            joinstyle="round",
            snap=False,
            zorder=order,
        )
        axes.add_collection(lines, autolim=False)


def _write(axes: Axes, shape: Text, text: str, families: list[str], order: int) -> None:
    axes.text(
        shape.at.real,
        shape.at.imag,
        text,
        parse_math=False,
        fontfamily=families,
        fontsize=shape.size,
        fontweight="bold" if shape.bold else "normal",
        color=shape.colour,
        horizontalalignment={"start": "left", "middle": "center", "end": "right"}[shape.anchor],
        path_effects=[withStroke(linewidth=3, foreground=PAPER)] if shape.halo else [],
        zorder=order,
    )


def _pairs(points: Array) -> Array:
    return np.ascontiguousarray(points, dtype=complex).view(np.float64).reshape(*points.shape, 2)


def _fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """Installed font families that between them have these letters, and the letters left over."""
    # Matplotlib's "Last Resort" font answers for every letter, with a box.
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and "Last" not in font.name
    }
    families, missing = [], letters
    for family in sorted(files, key=lambda name: (name != _FAMILY, name)):
        try:
            font = FT2Font(files[family])
        except (OSError, RuntimeError):
            continue
        found = {c for c in missing if font.get_char_index(ord(c))}
        if found:
            families.append(family)
            missing = missing - found
        if not missing:
            break
    return families, missing
