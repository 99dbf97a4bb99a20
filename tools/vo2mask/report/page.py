"""Renders a template that extends base.html, and saves text safely."""

import os
import re
from datetime import datetime
from functools import cache
from math import isfinite
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from vo2mask.analysis.maths.averaging import clock
from vo2mask.board_files import VERSION

_MADE_UP = ("demo", "emulated")  # the warnings that every page shows as a banner


def number(value: float | None, digits: int = 0) -> str:
    return f"{value:,.{digits}f}" if value is not None and isfinite(value) else "–"


def date(unix_s: float | None) -> str:
    try:
        return datetime.fromtimestamp(unix_s).strftime("%Y-%m-%d %H:%M") if unix_s else ""
    except (OSError, OverflowError, ValueError):  # outside the platform's calendar
        return ""


def prose(text: str) -> Markup:
    """A message written for the terminal, with subscripts and `commands` set for a page."""
    marked = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(re.sub(r"\b(V?C?O)2(?=\b|max)", r"\1₂", marked))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, clock=clock, date=date, prose=prose)
    environment.tests["known"] = lambda value: value is not None and isfinite(value)
    environment.globals["made_up"] = _MADE_UP
    return environment


def render(template: str, **context: Any) -> str:
    """Templates have this module's filters (number, clock, date, prose) and the test `known`."""
    return _environment().get_template(template).render(version=VERSION, **context)


def save(path: Path, text: str) -> Path:
    """Write the whole file or none of it, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_text(text, encoding="utf-8", errors="replace", newline="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path
