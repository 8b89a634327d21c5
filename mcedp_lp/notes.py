"""Saying what was assumed about an input."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from types import FrameType

from mcedp_lp.errors import McedpWarning


def note_line(origin: str, notes: Sequence[str]) -> str:
    return f"{origin}: {'; '.join(notes)}"


def warn(origin: str, notes: Sequence[str]) -> None:
    """Give one warning for all the notes, if any, at the line that called into the library."""
    if not notes:
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mcedp_lp."):
        frame, level = frame.f_back, level + 1
    warnings.warn(note_line(origin, notes), McedpWarning, stacklevel=level)
