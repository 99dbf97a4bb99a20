"""Reads a quantity as people type it: 72,5 or 159lb or 29.9 inHg."""

import re

from vo2mask.errors import InputError

_SECONDS = {"s": 1.0, "sec": 1, "min": 60, "h": 3600}
_LITRES = {"L": 1, "mL": 1e-3, "cc": 1e-3}
_MINUTES = {"min": 1, "s": 1 / 60, "h": 60}
# Our names end in their unit. For each ending: what may be typed, and its size in that unit.
_UNITS: dict[str, dict[str, float]] = {
    "kg": {"kg": 1, "lb": 0.45359237, "lbs": 0.45359237, "st": 6.35029318},
    "hpa": {"hPa": 1, "mbar": 1, "mb": 1, "kPa": 10, "Pa": 0.01}
    | {"mmHg": 1.333224, "Torr": 1.333224, "inHg": 33.86389},
    "m": {"m": 1, "km": 1000, "ft": 0.3048, "feet": 0.3048},
    "mm": {"mm": 1, "cm": 10, "in": 25.4},
    "m3": {"m3": 1, "L": 1e-3, "ft3": 0.02831685},
    "ml_min": {"mL/min": 1, "L/min": 1000},
    "km_h": {"km/h": 1, "kph": 1, "mph": 1.609344, "m/s": 3.6},
    "per_h": {"/h": 1},
    "l": _LITRES,
    "litres": _LITRES,
    "s": _SECONDS,
    "seconds": _SECONDS,
    "minutes": _MINUTES,
    "c": {"C": 1, "F": 5 / 9},
    "pct": {"%": 1},
    "ppm": {"ppm": 1, "%": 1e4},
    "years": {"years": 1, "y": 1},
    "w": {"W": 1},
}
_TYPED = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\D.*)?", re.I | re.A)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SPELLINGS = str.maketrans({"−": "-", "³": "3", "°": None, "\u00a0": " "})


class Stated(float):
    """A number that was typed with its unit, so that it cannot have been meant in another."""


def parse(text: str, name: str) -> float:
    """The value in the unit that `name` ends in, such as kg for mass_kg."""
    allowed = next((units for end, units in _UNITS.items() if f"_{name}".endswith(f"_{end}")), {})
    hint = f"Its unit may follow: {', '.join(allowed)}." if allowed else "It has no unit."
    typed = _TYPED.fullmatch(text[:80].translate(_SPELLINGS).strip())
    sizes = {unit.lower(): size for unit, size in allowed.items()}
    unit = (typed and typed[2] or "").lower()
    if not typed or (unit and unit not in sizes):
        raise InputError(f"Cannot read '{text[:80]}'. Give a number. {hint}")
    if _THOUSANDS.fullmatch(typed[1]):
        whole, decimal = typed[1].replace(",", ""), typed[1].replace(",", ".")
        raise InputError(f"'{text}' could mean {whole} or {decimal}. Type the one that you mean.")
    value = float(typed[1].replace(",", "."))
    return Stated((value - 32 * (unit == "f")) * sizes[unit]) if unit else value
