"""Runs the unchanged firmware on real MicroPython, against models of everything around it."""

import importlib.util
import sys

from vo2mask.errors import Vo2maskError

if sys.platform == "win32" or not importlib.util.find_spec("bumble"):
    raise Vo2maskError(
        "The emulator needs Linux, macOS or WSL, and its extra. In the project's folder, run:"
        ' pip install ".[emulator]"'
    )
