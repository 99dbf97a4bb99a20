"""The serial log of the Instructables mask and its forks.

Every five seconds that firmware prints a line under the header `Time,VO2,VO2MAX,...`. Its `VO2`
and `VCO2` are per kg of the weight that was set on the mask, and its `RQ` is a ratio of masses.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vo2mask.reading.header import Column, Row
from vo2mask.recording import Array

WARNING = (
    "this is the log of an Instructables mask. Its VO2 is that firmware's own figure, which "
    "cannot be checked or corrected. It is per kg of the weight that was set on the mask."
)
_MEANINGS = {
    "time": "times",
    "vo2": "vo2mlkgmin",
    "vco2": "vco2mlkgmin",
    "vo2total": "vo2mlmin",
    "rq": "massratio",
    "bvol": "vtl",
    "vemin": "velmin",
    "brate": "rfpermin",
}
_ORIGINAL = "Time,VO2,VO2MAX,VO2total,kcal,Bvol,VEmin,Brate,outO2%,inO2%"
_WITH_CO2 = "Time,VO2,VO2MAX,VCO2,RQ,Bvol,VEmin,Brate,outO2%,CO2%"
_HEADER = re.compile(r"Time,VO2 ?,VO2MAX,[\w%,]*,Bvol,VEmin,.*")
# A terminal's own clock, and what one fork adds for the Arduino plotter
_CLOCK = re.compile(r"^\[?(?:[-\d]{10}[ T])?\d\d:\d\d:\d\d(?:[.:]\d+)?\]?(?: ->|:)?\s+")
_PLOTTED = re.compile(r"yM(?:ax|in):\d+, |[A-Za-z]\w*:")
_LINE = re.compile(r"\d+(?:, ?(?:-?\d+\.\d\d|nan|inf|ovf)){8}, ?\d+\.\d{2,3}")
_CO2_LIMIT_PCT = 3.99


def is_captured(head: str) -> bool:
    """Whether text is that log as a terminal saved it, which may have missed the header."""
    if header := _HEADER.search(head):
        return header[0].count(",") == 9 and any(map(_LINE.fullmatch, _cleaned(head)))
    if "," not in head or re.search("(?i)time(?!:)", head):
        return False
    lines = [line.split(",") for line in _cleaned(head) if _LINE.fullmatch(line)]
    steps = [
        (int(b[0]) - int(a[0]), max(float(a[2]), float(b[1])) == float(b[2]))
        for a, b in pairwise(lines)
    ]
    # The third number is the highest that the second has been.
    return sum(4 <= step <= 10 and highest for step, highest in steps) > max(0.9 * len(steps), 9)


def captured_rows(text: str) -> tuple[list[Row], list[int]]:
    """The names and the readings, with each reading's line number."""
    rows = {
        number: line.split(",")
        for number, line in enumerate(_cleaned(text), 1)
        if re.match(r"\d+,", line)
    }
    if header := _HEADER.search(text):
        names = header[0]
    else:  # the last number is room air's O2 to two decimals, or else CO2 to three
        ends = [cells[-1][-3:-2] == "." for cells in rows.values()]
        names = _ORIGINAL if sum(ends) > len(ends) / 2 else _WITH_CO2
    return [names.split(","), *rows.values()], list(rows)


def _cleaned(text: str) -> list[str]:
    return [_PLOTTED.sub("", _CLOCK.sub("", line.strip())) for line in text.split("\n")]


def is_log(columns: tuple[Column, ...]) -> bool:
    return {"vo2max", "bvol", "vemin"} <= {column.keys[1] for column in columns}


def with_units(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    return tuple(replace(c, stem=_MEANINGS.get(c.keys[0], c.stem)) for c in columns)


def is_co2(column: Column) -> bool:
    return column.keys[0] in ("co2pct", "co2perc")


def unclipped(vco2_ml_min: Array, co2_pct: Array) -> Array:
    """Its SCD30 stops at 4 %, which exhaled air often passes."""
    return np.where(co2_pct >= _CO2_LIMIT_PCT, np.nan, vco2_ml_min)
