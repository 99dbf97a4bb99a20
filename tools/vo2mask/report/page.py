"""Renders a template that extends base.html, and saves text safely."""

import os
import re
from contextlib import suppress
from datetime import datetime
from functools import cache
from math import isfinite
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from vo2mask.analysis.maths.averaging import clock
from vo2mask.analysis.result import NOT_FOUND
from vo2mask.board_files import VERSION

_MADE_UP = ("demo", "emulated")  # the warnings that every page shows as a banner
_QUANTITIES = {
    "time": "Time",
    "time_s": "Time",
    "vo2_ml_min": "VO₂",
    "vco2_ml_min": "VCO₂",
    "vo2_ml_kg_min": "VO₂ per kg",
    "vco2_ml_kg_min": "VCO₂ per kg",
    "rer": "RER",
    "mass_kg": "Body mass",
    "ve_l_min": "Ventilation",
    "rf_per_min": "Breathing rate",
    "vt_l": "Tidal volume",
    "feo2_pct": "Exhaled O₂",
    "feco2_pct": "Exhaled CO₂",
    "hr_bpm": "Heart rate",
    "load": "Speed",
    "power_w": "Power",
    "grade_pct": "Grade",
    "flow_l_s": "Flow",
    "co2_ppm": "CO₂",
    "temperature_c": "Temperature",
    "humidity_percent": "Humidity",
    "pressure_hpa": "Air pressure",
}
# A page is handed to an athlete, to whom the command's options mean nothing.
_OPTIONS = {
    "pressure-hpa": "the air pressure",
    "altitude-m": "the altitude",
    "mass": "the body mass",
    "calibration": "the calibration in",
    "age": "the age",
    "sex": "the sex",
    "mode bike": "the mode of exercise",
    "window-s": "averaging time",
}


def number(value: float | None, digits: int = 0) -> str:
    return f"{value:,.{digits}f}" if value is not None and isfinite(value) else "–"


def signed(value: float, digits: int = 0) -> str:
    return f"{value:+z,.{digits}f}".replace("-", "−") if isfinite(value) else "–"


def pace(speed_km_h: float) -> str:
    """Minutes and seconds for a kilometre."""
    return clock(3600 / speed_km_h) if speed_km_h > 0 else "–"


def ordinal(value: float) -> str:
    n = round(value)
    return f"{n}{'th' if n // 10 == 1 else {1: 'st', 2: 'nd', 3: 'rd'}.get(n % 10, 'th')}"


def in_words(text: str) -> str:
    """A message for the terminal, with each option outside a `command` put into words."""

    def words(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        return _OPTIONS.get(found[1]) or f"the {found[1].replace('-', ' ')} setting"

    return re.sub(r"`[^`]*`|(?<![\w-])--(mode bike|[a-z][a-z0-9-]*)(?: [A-Z]{2,}\b)?", words, text)


def date(unix_s: float | None) -> str:
    try:
        return datetime.fromtimestamp(unix_s).strftime("%Y-%m-%d %H:%M") if unix_s else ""
    except (OSError, OverflowError, ValueError):  # outside the platform's calendar
        return ""


def prose(text: str) -> Markup:
    """A message written for the terminal, with subscripts and `commands` set for a page."""
    marked = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    marked = re.sub(r"(?<!\S)--[a-z][a-z0-9-]*", r'<code class="option">\g<0></code>', marked)
    return Markup(re.sub(r"\b(V?C?O)2(?=\b|max)", r"\1₂", marked))


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Keeps compiled templates in the temporary folder, since compiling is half a page's cost."""

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with suppress(OSError, RuntimeError):  # there is no folder that only this user can write to
        pattern = f"vo2mask-{VERSION}-{jinja2.__version__}-%s"
        environment.bytecode_cache = _Compiled(pattern=pattern)
    for function in (number, signed, clock, pace, ordinal, date, in_words, prose):
        environment.filters[function.__name__] = function
    environment.tests["known"] = lambda value: value is not None and isfinite(value)
    environment.globals.update(made_up=_MADE_UP, not_found=NOT_FOUND, quantities=_QUANTITIES)
    return environment


def compile_templates() -> None:
    """Does now what the first page would otherwise have to wait for."""
    environment = _environment()
    for name in environment.list_templates():
        environment.get_template(name)


def render(template: str, **context: Any) -> str:
    """Templates have this module's functions as filters, and the test `known`."""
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
