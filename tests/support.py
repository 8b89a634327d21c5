"""Paths and helpers that several test modules share."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not here")


def mcedp(*arguments, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "mcedp_lp", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
