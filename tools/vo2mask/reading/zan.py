"""The ZAN cart's own file, laid out as a table.

It is an INI file. `[parameter]` has a line `P=id,divisor,name` for each column, and `[Data]` a
line `B17=1,...` of whole numbers for each breath. Of `[person]`, only the body mass is read.
"""

import re

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading.header import MAX_COLUMNS, Row
from vo2mask.recording import Array

# The names are in the cart's language, but the ids are fixed.
_TIME, _POWER, _SPEED, _VEX, _TEX, _TIN = 340, 339, 354, 300, 301, 308
_UNITS = {
    _TIME: ("Time", "s"),
    _POWER: ("Load", "W"),
    _SPEED: ("Speed", "km/h"),
    _VEX: ("VTex", "L"),
    305: ("VO2", "L/min"),
    306: ("VCO2", "L/min"),
    310: ("HR", "1/min"),
    355: ("Grade", "%"),
}
_PARAMETER = re.compile(r"^P=(\d{1,9}),(\d{1,9}(?:\.\d*)?),", re.M)
_BREATH = re.compile(r"B\d+=")
_MASS = re.compile(r"^gewicht=[ \t]*(\d{1,3}(?:[.,]\d+)?)", re.M | re.I)


def is_zan(text: str) -> bool:
    return bool(re.search(r"^\[parameter\]\s*$", text[:4000], re.M | re.I))


def zan_rows(text: str, label: str) -> tuple[list[Row], list[int]]:
    """The body mass, the names, the units and the breaths, with each breath's line number."""
    parameters = [(int(m[1]), float(m[2]) or 1.0) for m in _PARAMETER.finditer(text)]
    ids = [number for number, _ in parameters]
    if _TIME not in ids or len(ids) > MAX_COLUMNS:
        raise InputError(f"{label} is a ZAN file with a damaged list of columns. Copy it again.")
    breaths = {
        number: line.split(",")[1:]
        for number, line in enumerate(text.split("\n"), 1)
        if _BREATH.match(line)
    }
    # The cart declares a few more columns than it writes, so a cut line is one unlike the rest.
    width = max(map(len, breaths.values()), default=0)
    columns = {
        number: np.array([_number(cells, ids.index(number), width) for cells in breaths.values()])
        / parameters[ids.index(number)][1]
        for number in (*_UNITS, _TEX, _TIN)
        if number in ids
    }
    named = _named(columns)
    mass = _MASS.search(text)
    rows: list[Row] = [("Weight (kg)", mass[1] if mass else ""), *zip(*named, strict=True)]
    cells = [["" if np.isnan(v) else f"{v:.4f}" for v in values] for values in named.values()]
    kept = _breath_count(columns[_TIME])
    return [*rows, *zip(*cells, strict=True)][: len(rows) + kept], list(breaths)[:kept]


def _number(cells: list[str], index: int, width: int) -> float:
    whole = index < len(cells) - (len(cells) < width)
    return float(cells[index]) if whole and re.fullmatch(r"-?\d{1,12}", cells[index]) else np.nan


def _named(columns: dict[int, Array]) -> dict[tuple[str, str], Array]:
    named = {_UNITS[number]: values for number, values in columns.items() if number in _UNITS}
    if _POWER in columns and _SPEED in columns and (columns[_SPEED] > 0).any():
        # On a treadmill this is the cart's guess from speed and mass, not a measurement.
        named["Estimated load", "W"] = named.pop(_UNITS[_POWER])
    if {_VEX, _TEX, _TIN} <= columns.keys():
        period_s = columns[_TEX] + columns[_TIN]
        rate = 60 / np.where(period_s > 0, period_s, np.nan)
        named["BF", "1/min"], named["VE", "L/min"] = rate, rate * columns[_VEX]
    return named


def _breath_count(time_s: Array) -> int:
    """After the last breath, the cart may append entries that were typed in, such as lactate."""
    return int(np.nanargmax(time_s)) + 1 if np.isfinite(time_s).any() else 0
